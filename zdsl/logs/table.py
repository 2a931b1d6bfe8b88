"""One experiment: the logged states and inputs, row by row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from zdsl.arrays import Array
from zdsl.errors import Span


@dataclass(frozen=True)
class Wanted:
    """A column to read: the signal's name, and the header that the model gives for it."""

    signal: str
    span: Span
    header: str | None = None


@dataclass(frozen=True)
class Table:
    name: str
    values: Array
    """A column for each wanted signal. NaN marks an empty cell."""
    lines: Array
    """Where each row stands in the file, counted from 1."""
    exact: Callable[[int], list[Fraction | None]]
    """One row as the decimals that were written, with None for an empty cell."""
    is_simulated: bool = False
