"""A model that stands in a document, with the words that say how to treat it."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from zdsl.errors import ModelError, SolverError, Source, Span, suggest

if TYPE_CHECKING:
    from zdsl.result import Result

_FLAGS = ("fragment", "unsafe", "no-prior")
_SETTINGS = ("name", "method", "plot")
_OF_THE_HOST = ("title", "linenums", "hl_lines")


@dataclass(frozen=True)
class Spec:
    text: str
    file: str
    line: int
    """The line of ``file`` on which ``text`` starts."""
    folder: Path
    """Where its logs lie."""
    words: dict[str, str] = field(default_factory=dict)

    def marked(self, info: str, opening: Span) -> Spec:
        """With the words after `zsafe`, as in `unsafe method=exact`."""
        try:
            pairs = [word.partition("=") for word in shlex.split(info)]
        except ValueError:
            raise ModelError("a quote is not closed", opening, "Close it.") from None
        for word, equals, value in pairs:
            if word not in ((*_SETTINGS, *_OF_THE_HOST) if value else () if equals else _FLAGS):
                known = [*_FLAGS, *(f"{name}=…" for name in _SETTINGS)]
                hint = suggest(word, known) + f"A spec can be marked {', '.join(known)}."
                raise ModelError(f"unknown mark '{word}{equals}{value}'", opening, hint)
        return replace(self, words={word: value for word, _, value in pairs})

    @property
    def is_fragment(self) -> bool:
        return "fragment" in self.words

    @property
    def in_place(self) -> Source:
        """The text, with the line numbers of its file."""
        return Source(self.file, "\n" * (self.line - 1) + self.text)

    @property
    def start(self) -> Span:
        return Span(self.in_place, self.line - 1, self.line - 1)

    def solve(self) -> Result:
        """The result counts lines from the spec's start, so an edit above cannot change it.

        An error counts them as the file does.
        """
        try:
            try:
                return self._solve(self.text)
            except ModelError:
                return self._solve(self.in_place.text)
        except ModelError as error:
            raise ModelError(error.cause, error.span or self.start, error.hint) from None
        except SolverError as error:
            raise type(error)(f"{self.file}:{self.line}: {error.args[0]}") from None

    def surprise(self, result: Result) -> ModelError | None:
        """The error to report if the verdict is not the one that the document expects."""
        if result.safe != ("unsafe" in self.words):
            return None
        if result.safe:
            return ModelError("this spec is marked `unsafe`, but it is safe", self.start)
        hint = f"{result.message}\nIf that is meant, mark the spec `unsafe`."
        return ModelError("this spec is not safe", self.start, hint)

    def solve_as_expected(self) -> Result:
        result = self.solve()
        if error := self.surprise(result):
            raise error
        return result

    def _solve(self, text: str) -> Result:
        from zdsl.api import loads

        model = loads(text, name=self.file, folder=self.folder, prior="no-prior" not in self.words)
        return model.solve(method=self.words.get("method", "auto"))
