"""Suggestions from floating point. None is trusted: a wrong one can only spoil a proof."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from zdsl.arrays import Array, Exact
from zdsl.errors import OutOfTime, SolverError
from zdsl.sets.domain import Domain


class Hints:
    """About the polyhedron that ``domain`` approximates, with its rows in the same order."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self.has_rows = not domain.is_box
        self._spanning: dict[bytes, list[int]] = {}

    def prepare(self, directions: Exact) -> None:
        """These will be asked for, and cost less together."""
        with _shrugging():
            if self.has_rows and self._domain.point is not None:
                self._domain.maxima(np.array([_scaled(each)[0] for each in directions]))

    def multipliers(self, direction: Exact) -> dict[int, Fraction]:
        with _shrugging():
            if direction.any() and self.has_rows and self._domain.point is not None:
                scaled, unit = _scaled(direction)
                found = self._domain.maximum(scaled)
                pairs = zip(found.rows.tolist(), found.multipliers.tolist(), strict=True)
                return {k: Fraction(y) * unit for k, y in pairs if 0 <= k < len(self._domain.rows)}
        return {}

    def maximiser(self, direction: Exact) -> Array | None:
        """A point where direction·v is largest, or where it is huge if it has no largest."""
        domain = self._domain
        with _shrugging():
            for _ in range(2):
                if domain.point is None:
                    break
                point = domain.maximize(_scaled(direction)[0][None])[1][0]
                if np.isfinite(point).all():
                    return np.asarray(point)
                far = 1e6 * (1 + np.abs(domain.point))
                ends = np.fmax(domain.lower, -far), np.fmin(domain.upper, far)
                domain = Domain(*ends, domain.rows, domain.row_lower, domain.row_upper)
        return None

    def spanning_rows(self, columns: Array) -> list[int]:
        """Two-sided rows that are far from dependent in these columns."""
        if (key := columns.tobytes()) not in self._spanning:
            domain = self._domain
            narrow = np.flatnonzero(np.isfinite(domain.row_upper - domain.row_lower))
            rest = domain.rows[np.ix_(narrow, columns)]
            rest = rest / (np.abs(rest).max(axis=0, initial=0.0) + 1e-300)
            chosen = self._spanning[key] = []
            for _ in range(min(rest.shape)):
                best = int(np.einsum("ij,ij->i", rest, rest).argmax())
                chosen.append(int(narrow[best]))
                rest = rest - np.outer(rest @ rest[best], rest[best]) / (
                    rest[best] @ rest[best] + 1e-300
                )
        return self._spanning[key]

    def members(self) -> Iterator[Array]:
        """Points that may lie in the polyhedron, those well inside first."""
        domain = self._domain
        yield domain.middle
        with _shrugging():
            if domain.point is not None:
                axes = np.eye(len(domain))[:8]
                yield domain.maximize(np.vstack([-axes, axes]))[1].mean(axis=0)
        for share in (1e-3, 1e-6, 1e-8):
            rows = _pulled_in(domain.row_lower, domain.row_upper, share)
            for box_share in (share, 0.0):
                box = _pulled_in(domain.lower, domain.upper, box_share)
                with _shrugging():
                    if (point := Domain(*box, domain.rows, *rows).point) is not None:
                        yield point
        with _shrugging():
            if domain.point is not None:
                yield domain.point


def _scaled(direction: Exact) -> tuple[Array, int]:
    unit = max(map(abs, direction), default=0) or 1
    return (direction / unit).astype(float), unit


def _pulled_in(lower: Array, upper: Array, share: float) -> tuple[Array, Array]:
    size = np.minimum(np.abs(lower), np.abs(upper))
    width = np.where(np.isfinite(upper - lower), upper - lower, 1e-3 * (1 + size))
    step = share * np.where(np.isfinite(width), width, 0.0)
    return lower + step, upper - step


@contextmanager
def _shrugging() -> Iterator[None]:
    """A solver that fails, or answers with nonsense, gives no hint."""
    try:
        yield
    except OutOfTime:
        raise
    except (SolverError, ValueError, OverflowError):
        pass
