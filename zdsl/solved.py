"""What a result came from, which its report needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from zdsl.problem import Problem
from zdsl.syntax.tree import Tree


@dataclass(frozen=True)
class Solved:
    problem: Problem
    """With the fixed gain and the disturbance's scale of the answer, and no warm starts."""
    tree: Tree
    variant: Callable[[bool, bool], Problem]
    """The model, compiled again with or without its prior, and with or without its log."""
