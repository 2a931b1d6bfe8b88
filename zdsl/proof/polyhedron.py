"""Proved upper bounds over a polyhedron, by weak duality.

For any multipliers y, d·v = y·(R v) + (d − Rᵀy)·v. The first term is bounded by the rows' ends
and the second by the box around v. Good multipliers make that tight; none can make it wrong.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from zdsl import rational, runtime
from zdsl.arrays import Exact
from zdsl.problem import Bound
from zdsl.proof.hints import Hints


class Row(NamedTuple):
    """lower ≤ coefficients·v ≤ upper."""

    coefficients: Exact
    lower: Bound
    upper: Bound


class Polyhedron:
    """{v : lower ≤ v ≤ upper, and row(k) holds for each k}. Rows are made only when used."""

    def __init__(
        self,
        lower: Sequence[Bound],
        upper: Sequence[Bound],
        row: Callable[[int], Row],
        hints: Hints,
    ) -> None:
        self.hints, self.row = hints, functools.cache(row)
        self._whole_row = functools.cache(lambda k: rational.integers(self.row(k).coefficients))
        self._eliminator = functools.cache(self._eliminate)
        self._set_box(lower, upper)

    def close_box(self) -> None:
        """Prove an end for each coordinate that lacks one, which makes later bounds cheap."""
        lower, upper = list(self.lower), list(self.upper)
        for index in self._open.tolist():
            axis = np.array([int(i == index) for i in range(len(lower))], dtype=object)
            for sign, ends in ((1, upper), (-1, lower)):
                if isinstance(ends[index], float):
                    end = self._bound(sign * axis, {})
                    end = self.bound(sign * axis) if end == math.inf else end
                    ends[index] = sign * rational.above(end)
        self._set_box(lower, upper)

    def bounds(self, directions: Exact) -> list[Bound]:
        """``bound`` for each row of integers."""
        if self.hints.has_rows or len(self._open):
            self.hints.prepare(directions)
            return list(map(self.bound, directions))
        return [Fraction(value, self._unit) for value in self._over_box(directions)]

    def bound(self, direction: Exact) -> Bound:
        """No member has a larger direction·v. ``direction`` holds integers."""
        runtime.tick()
        return self._bound(direction, self.hints.multipliers(direction))

    def _bound(self, direction: Exact, multipliers: dict[int, Fraction]) -> Bound:
        residual, unit = self._residual(direction, multipliers)
        if (loose := self._leading_nowhere(residual)).any():
            multipliers = self._mended(multipliers, loose * Fraction(1, unit))
            residual, unit = self._residual(direction, multipliers)
            if self._leading_nowhere(residual).any():
                return math.inf
        total: Bound = Fraction(self._over_box(residual), unit * self._unit)
        for k, weight in multipliers.items():
            end = self.row(k).upper if weight > 0 else self.row(k).lower
            if weight and isinstance(end, float):
                return math.inf
            total += weight * end if weight else 0
        return total

    def _residual(self, direction: Exact, multipliers: dict[int, Fraction]) -> tuple[Exact, int]:
        """d − Rᵀy, as integers and their denominator."""
        if not multipliers:
            return direction, 1
        rows, units = zip(*map(self._whole_row, multipliers), strict=True)
        scaled = [weight / unit for weight, unit in zip(multipliers.values(), units, strict=True)]
        weights, unit = rational.integers(scaled)
        return direction * unit - weights @ np.array(rows), unit

    def _over_box(self, directions: Exact) -> Any:
        return np.maximum(directions * self._low, directions * self._high).sum(axis=-1)

    def _leading_nowhere(self, residual: Exact) -> Exact:
        """The residual on the open coordinates, where it points to a side that has no end."""
        ends = [self.upper[i] if residual[i] > 0 else self.lower[i] for i in self._open.tolist()]
        return np.where([isinstance(end, float) for end in ends], residual[self._open], 0)

    def _mended(self, multipliers: dict[int, Fraction], loose: Exact) -> dict[int, Fraction]:
        """Multipliers that also cancel ``loose``, if the rows at hand can. The caller checks."""
        rows = tuple(dict.fromkeys([*multipliers, *self.hints.spanning_rows(self._open)]))
        used, solution = self._eliminator(rows)
        changes = zip(used, solution @ loose, strict=True)
        return multipliers | {k: multipliers.get(k, 0) + change for k, change in changes}

    def _eliminate(self, rows: tuple[int, ...]) -> tuple[list[int], Exact]:
        columns = [self.row(k).coefficients[self._open] for k in rows]
        table = np.column_stack([*columns, rational.identity(len(self._open))])
        reduced, pivots = rational.reduce_rows(table)
        used = [rows[pivot] for pivot in pivots if pivot < len(rows)]
        return used, reduced[: len(used), len(rows) :]

    def _set_box(self, lower: Sequence[Bound], upper: Sequence[Bound]) -> None:
        """An end that is a float is infinite."""
        self.lower, self.upper = lower, upper
        ends = np.array([lower, upper], dtype=object)
        endless = np.array([[isinstance(end, float) for end in side] for side in ends], dtype=bool)
        self._open = np.flatnonzero(endless.any(axis=0))
        # Where one end is missing the other stands in, as no residual points to the missing one.
        finite = np.where(endless, np.where(endless[::-1], 0, ends[::-1]), ends)
        (self._low, self._high), self._unit = rational.integers(finite)
        self._eliminator.cache_clear()
