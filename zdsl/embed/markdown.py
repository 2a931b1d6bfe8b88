"""Finding ```zsafe fences in Markdown, as CommonMark does, and the results written under them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

from zdsl.embed.spec import Spec
from zdsl.errors import ModelError, Span, listing, suggest

START, END = "<!-- zdsl:result -->", "<!-- zdsl:end -->"
_ADMONITION = re.compile(r"(^|[\r\n\ufeff])(!!!|\?\?\?\+?|===) [\w\"]")


@dataclass(frozen=True)
class Fence:
    """Ranges count the document's lines from zero."""

    spec: Spec
    lines: range
    result: range
    """The markers and what lies between them. Empty, just after the fence, if there are none."""
    prefix: str
    """What starts each line, inside a list or a quotation."""


class Page:
    def __init__(self, text: str, file: str, folder: Path, skipped: int = 0) -> None:
        """``skipped`` lines of the file come before ``text``."""
        self.lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
        self._file, self._folder, self._skipped = file, folder, skipped
        parser = MarkdownIt("commonmark", {"maxNesting": 100}).disable("inline")
        if _ADMONITION.search(text):  # in MkDocs, these indent what is not code
            parser.disable("code")
        self.fences: list[Fence] = []
        opened = None
        for token in parser.parse(text.removeprefix("\ufeff")):
            marker = token.content.strip() if token.type == "html_block" else ""
            is_spec = token.type == "fence" and token.info.split()[:1] == ["zsafe"]
            if opened is not None and (is_spec or marker == START or token.type == "heading_open"):
                break
            if is_spec:
                self.fences.append(self._fence(token))
            elif marker == START:
                opened = _lines(token).start
                if not self.fences or self.fences[-1].result:
                    raise ModelError("this result has no spec", self._span(opened), "Delete it.")
            elif marker == END and opened is not None:
                self.fences[-1] = replace(self.fences[-1], result=range(opened, _lines(token).stop))
                opened = None
        if opened is not None:
            hint = f"End it with `{END}`, or delete it."
            raise ModelError("this result has no end marker", self._span(opened), hint)

    def replaced(self, changes: Iterable[tuple[range, str, list[str]]]) -> str:
        """The text, with each range replaced by the lines given, after the prefix given."""
        lines = self.lines.copy()
        for where, prefix, new in sorted(changes, key=lambda change: -change[0].start):
            above = lines[max(where.start - 2, 0) : where.start + 1]
            ends = [found[0] for line in above if (found := re.search(r"[\r\n]+", line))]
            end = ends[-1] if ends else "\n"
            if new and where.start == len(self.lines) and not lines[-1].endswith(end):
                lines[-1] += end
            lines[where.start : where.stop] = [(prefix + line).rstrip() + end for line in new]
        return "".join(lines)

    def only(self, choice: str) -> Spec:
        """The spec with this name or number. Without a choice, the page must have just one."""
        specs = [fence.spec for fence in self.fences if not fence.spec.is_fragment]
        numbered = {str(number): spec for number, spec in enumerate(specs, 1)}
        named = {spec.words["name"]: spec for spec in specs if "name" in spec.words}
        if found := (numbered | named).get(choice or "1" * (len(specs) == 1)):
            return found
        if not specs:
            hint = "A spec stands in a ```zsafe fence that is not marked `fragment`."
            raise ModelError(f"'{self._file}' holds no spec", hint=hint)
        offers = (f"#{s.words.get('name', n)} (line {s.line - 1})" for n, s in numbered.items())
        cause = f"has no spec '{choice}'" if choice else f"holds {len(specs)} specs"
        hint = f"{suggest(choice, named)}Choose one, as in {self._file}#1: {listing(offers)}."
        raise ModelError(f"'{self._file}' {cause}", hint=hint)

    def _fence(self, token: Token) -> Fence:
        lines, body = _lines(token), token.content.split("\n")[:-1]
        if len(lines) != len(body) + 2 or token.markup not in self.lines[lines[-1]]:
            hint = f"End it with {token.markup}."
            raise ModelError("this fence is not closed", self._span(lines.start), hint)
        # Each line keeps its columns, so that a caret points where the editor does.
        widths = (len(line.rstrip("\r\n")) for line in self.lines[lines.start + 1 :])
        text = "".join(f"{line:>{width}}\n" for line, width in zip(body, widths, strict=False))
        spec = Spec(text, self._file, self._skipped + lines.start + 2, self._folder)
        spec = spec.marked(token.info.strip().removeprefix("zsafe"), self._span(lines.start))
        prefix = self.lines[lines[-1]].partition(token.markup)[0]
        return Fence(spec, lines, range(lines.stop, lines.stop), prefix)

    def _span(self, index: int) -> Span:
        text = self.lines[index].rstrip()
        return Span.on_line(self._file, self._skipped + index + 1, text, 0, len(text))


def _lines(token: Token) -> range:
    assert token.map
    return range(*token.map)
