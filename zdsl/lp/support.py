"""Many objectives over one polyhedron that has far more rows than matter."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass

import numpy as np

from zdsl.arrays import Array
from zdsl.errors import SolverError
from zdsl.lp.engine import TOLERANCE, Engine, Outcome, new_engine


@dataclass(frozen=True)
class Maximum:
    """An upper bound on a maximum, a point that nearly attains it, and the rows that show it."""

    value: float
    point: Array
    rows: Array
    multipliers: Array


class _Session(threading.local):
    """A solver's program belongs to the thread that made it."""

    def __init__(self) -> None:
        self.engine: Engine | None = None
        self.loaded = np.zeros(0, dtype=int)


class SupportProgram:
    """Maximise over {x : lower ≤ rows·x ≤ upper, |xᵢ| ≤ 1 where ``boxed``}.

    A row reaches the solver only once a solution violates it, and every solve starts from the
    basis of the last. The value comes from the multipliers by weak duality, so an early stop
    of the solver can only make it larger. The rows should be scaled to a size near one.
    """

    def __init__(self, rows: Array, lower: Array, upper: Array, boxed: Array) -> None:
        self._rows, self._lower, self._upper, self._boxed = rows, lower, upper, boxed
        self._session = _Session()
        self._nearest: _NearestFirst | None = None

    def feasible_point(self) -> Array | None:
        return self._solve(np.zeros(len(self._boxed)))[1]

    def maximize(self, direction: Array) -> Maximum:
        """The maximum of direction·x. The set must not be empty."""
        size = np.abs(direction).max() or 1.0
        cost = direction / size
        outcome, point = self._solve(-cost)
        if outcome is Outcome.UNBOUNDED:
            return Maximum(math.inf, cost * math.nan, np.zeros(0, dtype=int), np.zeros(0))
        if point is None:
            raise SolverError("the solver lost a set of plants that it had found to be non-empty")
        assert self._session.engine
        duals = -self._session.engine.multipliers()
        used = np.flatnonzero(duals)
        rows, duals = self._session.loaded[used], duals[used]
        ends = np.where(duals > 0, self._upper[rows], self._lower[rows])
        finite = np.isfinite(ends)
        rows, duals = rows[finite], duals[finite]
        residual = np.abs(cost - duals @ self._rows[rows])
        value = duals @ ends[finite] + residual @ np.maximum(1.0, np.abs(point))
        return Maximum(float(value * size), point, rows, duals * size)

    def _solve(self, cost: Array) -> tuple[Outcome, Array | None]:
        engine = self._session.engine or self._start()
        engine.set_cost(cost)
        rows_changed = False
        while (outcome := engine.solve(rows_changed=rows_changed)) is Outcome.OPTIMAL:
            point = engine.point()
            if not np.isfinite(point).all():
                raise SolverError(f"the solver {engine.name} returned a point that is not finite")
            violated = self._violated(point)
            if not len(violated):
                if self._nearest is None and len(self._rows) > 4096:
                    self._nearest = _NearestFirst(self._rows, self._lower, self._upper, point)
                return outcome, point
            self._load(engine, violated)
            rows_changed = True
        return outcome, None

    def _start(self) -> Engine:
        engine = self._session.engine = new_engine()
        reach = np.where(self._boxed, 1.0, math.inf)
        engine.add_columns(-reach, reach)
        # With these in from the start, "unbounded" is true of the whole set.
        self._load(engine, np.flatnonzero(self._rows[:, ~self._boxed].any(axis=1)))
        return engine

    def _load(self, engine: Engine, rows: Array) -> None:
        columns = np.arange(len(self._boxed))
        for row in rows:
            engine.add_row(columns, self._rows[row], self._lower[row], self._upper[row])
        self._session.loaded = np.concatenate([self._session.loaded, rows])

    def _violated(self, point: Array) -> Array:
        """The few rows that ``point`` violates most, among those that the solver lacks."""
        if self._nearest:
            order, rows, lower, upper = self._nearest.within_reach(point)
        else:
            order, rows, lower, upper = None, self._rows, self._lower, self._upper
        values = rows @ point
        excess = np.maximum(values - upper, lower - values)
        found = np.flatnonzero(excess > TOLERANCE)
        if not len(found):
            return found
        excess, found = excess[found], found if order is None else order[found]
        fresh = ~np.isin(found, self._session.loaded, kind="table")
        excess, found = excess[fresh], found[fresh]
        most = len(point) + 1
        return found if len(found) <= most else found[np.argpartition(-excess, most)[:most]]


class _NearestFirst:
    """Rows in order of their distance from one feasible point.

    A second point can violate only the rows that are nearer to the first than it is. In a long
    log those are a handful.
    """

    def __init__(self, rows: Array, lower: Array, upper: Array, anchor: Array) -> None:
        values = rows @ anchor
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-300
        distance = np.minimum(np.minimum(upper - values, values - lower), 1e6) / lengths
        order = distance.argsort()
        self._anchor, self._distance = anchor, distance[order]
        self._sorted = order, rows[order], lower[order], upper[order]

    def within_reach(self, point: Array) -> tuple[Array, Array, Array, Array]:
        count = self._distance.searchsorted(math.dist(point, self._anchor), side="right")
        order, rows, lower, upper = self._sorted
        return order[:count], rows[:count], lower[:count], upper[:count]
