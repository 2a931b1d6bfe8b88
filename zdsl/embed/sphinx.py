"""The Sphinx extension: the directive `zsafe` shows its spec, verdict and plot."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util.docutils import SphinxDirective
from sphinx.util.typing import ExtensionMetadata, OptionSpec

from zdsl import __version__
from zdsl.embed import card
from zdsl.embed.spec import Spec
from zdsl.emit.markup import address
from zdsl.errors import ModelError, ZdslError, printable
from zdsl.sources import read_source


class BrokenSpec(SphinxError):
    category = "Broken zsafe spec"


class Zsafe(SphinxDirective):
    has_content = True
    optional_arguments = 1
    final_argument_whitespace = True
    option_spec: ClassVar[OptionSpec] = {
        **dict.fromkeys(("fragment", "unsafe", "no-prior"), directives.flag),
        **dict.fromkeys(("method", "file"), directives.unchanged_required),
    }

    def run(self) -> list[nodes.Node]:
        try:
            spec = self._spec()
            shown: list[nodes.Node] = [nodes.literal_block(spec.text, spec.text, language="zsafe")]
            if spec.is_fragment:
                return shown
            result = spec.solve_as_expected()
        except ZdslError as error:  # a directive's own errors would only be warnings
            raise BrokenSpec(str(error)) from None
        assert result._solved
        log = result._solved.problem.log
        for table in log.tables if log else ():
            if table.digest:
                self.env.note_dependency(str(Path(table.name).resolve()))
        text = "\n".join(map(printable, card.lines(result)))
        shown.append(nodes.literal_block(text, text, language="text", classes=["zdsl-result"]))
        svg, png = address(card.figure(result).decode()), address(card.figure(result, "png"))
        for builders, image in (("html", svg), ("not html", png)):
            picture = nodes.image(uri=image, alt=card.DESCRIPTION)
            shown.append(addnodes.only("", nodes.paragraph("", "", picture), expr=builders))
        return shown

    def _spec(self) -> Spec:
        source, line = self.get_source_info()
        document, text = (
            Path(source or self.env.doc2path(self.env.docname)),
            "\n".join(self.content),
        )
        spec = Spec(text, str(document), _line_of(text, document, line or 1), document.parent)
        if "file" in self.options:
            if text:
                raise ModelError("this spec has both a file and a text", spec.start, "Keep one.")
            path = Path(self.env.relfn2path(self.options["file"])[1])
            self.env.note_dependency(str(path))
            spec = Spec(read_source(path, spec.start).text, str(path), 1, path.parent)
        words = [k if v is None else f"{k}={v}" for k, v in self.options.items() if k != "file"]
        return spec.marked(" ".join([*self.arguments, shlex.join(words)]), spec.start)


def _line_of(text: str, document: Path, directive: int) -> int:
    """Where a directive's content starts. reST and MyST each count that in their own way."""
    first = text.partition("\n")[0].split()
    lines = document.read_text("utf-8", "replace").split("\n") if document.is_file() else []
    later = enumerate(lines[directive:], directive + 1) if first else iter(())
    return next((n for n, line in later if line.split()[-len(first) :] == first), directive)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_directive("zsafe", Zsafe)
    return {"version": __version__, "parallel_read_safe": True, "parallel_write_safe": True}
