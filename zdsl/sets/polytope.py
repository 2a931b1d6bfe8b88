"""Polytopes given by inequalities."""

from __future__ import annotations

import itertools
import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from zdsl.arrays import Array
from zdsl.errors import SolverError
from zdsl.sets.domain import Domain
from zdsl.sets.standard import StandardForm, from_slabs

_FLAT = 1e-9
"""A set counts as flat if its largest ball is this share of its interval hull."""


class Polytope:
    """{x : normals·x ≤ bounds}, the paper's Definition 1. It may be empty, flat or unbounded.

    >>> triangle = Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
    >>> round(triangle.support([2, 1]), 9)
    2.0
    """

    def __init__(self, normals: ArrayLike, bounds: ArrayLike) -> None:
        self.normals: Array = np.array(normals, dtype=float)
        self.bounds: Array = np.array(bounds, dtype=float)
        if self.normals.ndim != 2 or self.bounds.shape != self.normals.shape[:1]:
            raise ValueError("normals must be a matrix with one row for each bound")
        if not (np.isfinite(self.normals).all() and np.isfinite(self.bounds).all()):
            raise ValueError("normals and bounds must be finite")
        self.normals.flags.writeable = self.bounds.flags.writeable = False

    @property
    def dimension(self) -> int:
        return int(self.normals.shape[1])

    def is_empty(self) -> bool:
        return self._domain.point is None

    def is_bounded(self) -> bool:
        return self.is_empty() or bool(np.isfinite(self._domain.hull).all())

    def support(self, direction: ArrayLike) -> float:
        if self.is_empty():
            return -math.inf
        return float(self._domain.maximize(np.array([direction], dtype=float))[0][0])

    def interval_hull(self) -> tuple[Array, Array]:
        if self.is_empty():
            raise ValueError("an empty set has no interval hull")
        return self._domain.hull

    def vertices(self) -> Array:
        """One vertex a row."""
        directions, lower, upper = self._slabs
        if self._is_parallelotope:
            corners = np.array(list(itertools.product(*zip(lower, upper, strict=True))))
            return np.asarray(np.linalg.solve(directions, corners.T).T)
        inside = self._inside
        assert inside is not None
        low, high = self.interval_hull()
        slack = self.bounds - self.normals @ inside
        used = self.normals.any(axis=1)
        around = self.normals[used] * (high - low) / slack[used, None]
        return np.asarray(inside + (high - low) * corners_around_origin(around)[0])

    @cached_property
    def _slabs(self) -> tuple[Array, Array, Array]:
        """The same set as lower ≤ directions·x ≤ upper, with parallel rows merged."""
        merged: dict[bytes, tuple[Array, float, float]] = {}
        for normal, bound in zip(self.normals, self.bounds, strict=True):
            lead = normal[np.abs(normal).argmax()] or 1.0
            direction = normal / lead + 0.0
            mantissa, exponent = np.frexp(direction)
            key = np.ldexp(mantissa.round(14), exponent).tobytes()
            _, low, high = merged.get(key, (direction, -math.inf, math.inf))
            end = bound / lead
            ends = (low, min(high, end)) if lead > 0 else (max(low, end), high)
            merged[key] = (direction, *ends)
        directions = np.array([slab[0] for slab in merged.values()]).reshape(-1, self.dimension)
        lower, upper = np.array([slab[1:] for slab in merged.values()]).reshape(-1, 2).T
        return directions, lower, upper

    @cached_property
    def _standard(self) -> StandardForm:
        """A bounded set that is not empty, as a constrained zonotope."""
        directions = self._slabs[0][self._slabs[0].any(axis=1)]
        lower, upper = -self._domain.maximize(-directions)[0], self._domain.maximize(directions)[0]
        return from_slabs(directions, lower, np.maximum(lower, upper))

    @cached_property
    def _domain(self) -> Domain:
        directions, low, high = self._slabs
        axial = np.count_nonzero(directions, axis=1) == 1
        lower, upper = np.full(self.dimension, -math.inf), np.full(self.dimension, math.inf)
        axes = directions[axial].argmax(axis=1)
        lower[axes], upper[axes] = low[axial], high[axial]
        return Domain(lower, upper, directions[~axial], low[~axial], high[~axial])

    @property
    def _is_parallelotope(self) -> bool:
        """For a bounded set."""
        return len(self._slabs[0]) == self.dimension

    @cached_property
    def _inside(self) -> Array | None:
        """A point well inside a set that is not empty, or None if the set is flat."""
        low, high = self._domain.hull
        anchor = self._domain.point
        assert anchor is not None
        reach = np.maximum(np.abs(anchor), 1.0)
        low = np.where(np.isfinite(low), low, np.minimum(anchor, high) - 2 * reach)
        high = np.where(np.isfinite(high), high, np.maximum(anchor, low) + 2 * reach)
        middle, half = (low + high) / 2, (high - low) / 2
        if np.any(half <= 1e-13 * np.abs(middle)):
            return None
        rows = self.normals * half
        lengths = np.linalg.norm(rows, axis=1)
        used = lengths > 0
        rows = rows[used] / lengths[used, None]
        slack = (self.bounds - self.normals @ middle)[used] / lengths[used]
        box = np.ones(self.dimension + 1)
        ball = Domain(-box, box, np.column_stack([rows, np.ones(len(rows))]), None, slack)
        best = ball.maximize(np.eye(len(box))[-1:])[1][0, :-1]
        radius = (slack - rows @ best).min(initial=1.0)
        if radius <= _FLAT:
            return None
        return np.asarray(
            middle if slack.min(initial=1.0) >= 0.9 * radius else middle + half * best
        )

    def _most_vertices(self) -> int:
        """The most vertices that a bounded set with these rows can have (McMullen's bound)."""
        size, rows = self.dimension, max(len(self.normals), self.dimension + 1)
        if self._is_parallelotope:
            return int(2**size)
        down, up = size // 2, (size + 1) // 2
        return math.comb(rows - up, down) + math.comb(rows - down - 1, up - 1)


def corners_around_origin(normals: Array) -> tuple[Array, Array]:
    """The vertices of the bounded set {y : normals·y ≤ 1}, and the rows that are its facets.

    They are the facets and the vertices of the hull of ``normals``, which is the polar set.
    """
    if normals.shape[1] == 1:  # Qhull does not do one dimension
        ends = np.array([normals.argmin(), normals.argmax()])
        return 1 / normals[ends], ends
    from scipy.spatial import ConvexHull, QhullError

    for options in ("Qt Qx" if normals.shape[1] > 4 else "Qt", "QJ"):
        try:
            polar = ConvexHull(normals, qhull_options=options)
        except QhullError:
            continue
        if not (polar.equations[:, -1] < 0).all():
            break
        corners = polar.equations[:, :-1] / -polar.equations[:, -1:]
        _, first = np.unique(corners.round(13) + 0.0, axis=0, return_index=True)
        return corners[np.sort(first)], np.sort(polar.vertices)
    raise SolverError("the vertices of a set could not be found: it is too thin or unbounded")
