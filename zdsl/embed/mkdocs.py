"""The MkDocs plugin `zdsl`: each ```zsafe fence shows its spec, verdict and plot."""

from __future__ import annotations

import re
import textwrap
from pathlib import Path
from typing import Any

from mkdocs.config.base import Config
from mkdocs.exceptions import PluginError
from mkdocs.plugins import BasePlugin
from mkdocs.structure import pages
from pygments import highlight
from pygments.formatters import HtmlFormatter

from zdsl.embed import card
from zdsl.embed.lexer import ZsafeLexer
from zdsl.embed.markdown import Page
from zdsl.embed.spec import Spec
from zdsl.errors import ZdslError

_PLACE = re.compile(r"<p>(zdslspec\d+x)</p>|(zdslspec\d+x)")


class Options(Config):  # type: ignore[no-untyped-call]
    """There are none."""


class Plugin(BasePlugin[Options]):  # type: ignore[no-untyped-call]
    """A spec's HTML goes in after Markdown has run, which so never reads a user's text."""

    def __init__(self) -> None:
        self._html: dict[str, str] = {}

    def on_page_markdown(self, markdown: str, /, *, page: pages.Page, **_: Any) -> str:
        path = Path(page.file.abs_src_path or page.file.src_uri)
        front_matter = max(0, page.file.content_string.count("\n") - markdown.count("\n"))
        changes: list[tuple[range, str, list[str]]] = []
        try:
            found = Page(markdown, str(path), path.parent, front_matter)
            for fence in found.fences:
                self._html[place := f"zdslspec{len(self._html)}x"] = _shown(fence.spec)
                bullet = found.lines[fence.lines.start][: len(fence.prefix)]
                lines = [fence.prefix, bullet + place, fence.prefix]
                changes += [(fence.result, "", []), (fence.lines, "", lines)]
        except ZdslError as error:
            raise PluginError(str(error)) from None
        return found.replaced(changes)

    def on_page_content(self, html: str, /, **_: Any) -> str:
        return _PLACE.sub(lambda found: self._html.get(found[1] or found[2], found[0]), html)


def _shown(spec: Spec) -> str:
    colours = HtmlFormatter(nowrap=True, noclasses=True)
    code = highlight(textwrap.dedent(spec.text), ZsafeLexer(), colours)
    shown = f'<pre class="zdsl-spec"><code class="nohighlight">{code}</code></pre>'
    return shown if spec.is_fragment else shown + card.html(spec.solve_as_expected())
