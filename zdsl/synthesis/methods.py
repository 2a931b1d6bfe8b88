"""The table of methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from zdsl.errors import ModelError, suggest
from zdsl.synthesis import exact, paper_polytope, paper_zonotope
from zdsl.synthesis.frame import Frame
from zdsl.synthesis.master import Design, Request


@dataclass(frozen=True)
class Method:
    name: str
    _design: Callable[[Frame, Request], Design]
    is_exact: bool = False
    """Whether its failure shows that no affine gain exists."""

    def design(self, frame: Frame, request: Request) -> Design:
        found = self._design(frame, request)
        if found.controller is None and len(frame.limits):  # they may leave room for no margin
            return self._design(frame, replace(request, limit_margin=0.0))
        return found


METHODS = {
    method.name: method
    for method in [
        Method("exact", exact.design, is_exact=True),
        Method("paper-polytope", paper_polytope.design),
        Method("paper-zonotope", paper_zonotope.design),
    ]
}


def require_known(name: str) -> None:
    if name not in (known := ["auto", *METHODS]):
        hint = suggest(name, known) + f"The methods are {', '.join(known)}."
        raise ModelError(f"unknown method '{name}'", hint=hint)


def choose(name: str, frame: Frame) -> Method:
    return METHODS["exact" if name == "auto" else name]
