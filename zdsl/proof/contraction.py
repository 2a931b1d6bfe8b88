"""A proved upper bound on the rate at which P contracts.

For a fixed plant, normal·x⁺ is affine in x, so its largest value over the plants is convex in x
and peaks at a vertex. Bounds on each entry of the closed loop settle a whole facet, or most of
its vertices. Each other vertex gets a bound of its own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from zdsl import rational, runtime
from zdsl.arrays import Array, Exact
from zdsl.problem import Bound, Problem
from zdsl.proof.claim import Claim
from zdsl.proof.plants import Part
from zdsl.proof.shape import Shape

_GRID = 2**26


@dataclass(frozen=True)
class Peak:
    """No facet, state and plant has a rate above ``rate``. This facet comes nearest."""

    rate: Bound
    facet: int | None = None
    state: Exact | None = None


class Contraction:
    def __init__(self, problem: Problem, claim: Claim, shape: Shape, parts: list[Part]) -> None:
        self._problem, self._claim, self._shape, self._parts = problem, claim, shape, parts
        size = len(claim.center)
        inputs = claim.gain @ shape.basis
        inputs[:, -1] += claim.offset - claim.gain @ claim.center
        self._lift, self._unit = rational.integers(
            np.vstack([shape.basis, inputs, [0] * size + [1]])
        )
        """[x; u; 1] = lift·[ξ; 1]/unit"""
        self._owner = {parameter: part for part in parts for parameter in part.parameters}

    def peak(self, floor: Fraction) -> Peak:
        """Rates below ``floor`` are not worked out."""
        peak = Peak(floor)
        for facet in range(len(self._claim.bounds)):
            runtime.tick(f"proving facet {facet + 1} of {len(self._claim.bounds)}")
            if peak.rate < math.inf:
                peak = self._facet(facet, peak)
        return peak

    def _facet(self, facet: int, peak: Peak) -> Peak:
        normal, shape = self._claim.normals[facet], self._shape
        at_center = normal @ self._claim.center
        room = self._claim.bounds[facet] - at_center
        shift = self._problem.disturbance.support(normal) - at_center
        row = _Row(self._problem, normal, self._owner, self._lift, self._unit)

        axes = np.eye(self._lift.shape[1], dtype=int).astype(object)
        upper, lower = row.bounds(np.vstack([axes, -axes])).reshape(2, -1) * [[1], [-1]]
        is_finite = rational.are_finite([upper, lower])
        whole: Bound = math.inf
        if is_finite and not shape.by_vertices:
            middle, radius = (upper + lower)[:-1] / 2, (upper - lower)[:-1] / 2
            whole = (shape.support_in_factors(middle) + sum(radius) + upper[-1] + shift) / room
            if whole <= peak.rate:
                return peak
        try:
            vertices = shape.vertices
        except rational.TooManyVertices:
            corner = np.append(np.where(upper > -lower, 1, -1)[:-1], 1)
            return Peak(whole, facet, shape.basis @ corner)

        caps, step = self._caps(lower, upper) if is_finite else (np.ones(len(vertices)), None)
        order, start, count = np.argsort(-caps, kind="stable"), 0, 1
        while start < len(order) and peak.rate < math.inf:
            batch = order[start : start + count]
            if step is not None:
                batch = batch[caps[batch] > math.floor((peak.rate * room - shift) / step)]
            if not len(batch):
                break
            values = row.bounds(vertices[batch]) / vertices[batch, -1]
            best = vertices[batch[np.argmax(values)]]
            if (rate := (max(values) + shift) / room) > peak.rate:
                peak = Peak(rate, facet, shape.basis @ best / best[-1])
            start, count = start + count, min(8 * count, 512)
        return peak

    def _caps(self, lower: Exact, upper: Exact) -> tuple[Array, Fraction]:
        """Integers and a step: at each vertex, no row between these ends exceeds cap·step.

        Ends and vertices are rounded outwards to 26 bits, so 101 products fit in 64.
        """
        step = Fraction(max(*np.abs(lower), *np.abs(upper)) or 1, _GRID)
        low = np.array([math.floor(end / step) for end in lower], dtype=np.int64)
        high = np.array([math.ceil(end / step) for end in upper], dtype=np.int64)
        slack = np.maximum(np.abs(low), np.abs(high)).sum()  # a vertex moves by less than one
        return np.maximum(self._grid * low, self._grid * high).sum(axis=1) + slack, step / _GRID

    @cached_property
    def _grid(self) -> Array:
        vertices = self._shape.vertices
        return np.asarray(vertices * _GRID // vertices[:, -1:], dtype=np.int64)


class _Row:
    """normal·θ(p)·[x; u; 1] under the controller, as a function of [ξ; 1] and of p."""

    def __init__(
        self, problem: Problem, normal: Exact, owner: dict[int, Part], lift: Exact, unit: int
    ) -> None:
        rows, dynamics = np.flatnonzero(normal), problem.dynamics
        constant, scale = rational.integers(
            normal[rows] @ dynamics.constant[rows] if len(rows) else 0 * lift[:, 0]
        )
        self._constant, self._scale = constant @ lift, scale * unit
        self._slopes = []
        for part in dict.fromkeys(owner[t.parameter] for row in rows for t in dynamics.by_row[row]):
            slopes, scale = rational.integers(part.slopes(normal))
            self._slopes.append((part, slopes @ lift, scale * unit))

    def bounds(self, points: Exact) -> Exact:
        """An upper bound over the plants, for each row of integers."""
        total = points @ self._constant * Fraction(1, self._scale)
        for part, slopes, scale in self._slopes:
            found = part.set.bounds(points @ slopes.T)
            total = np.array(
                [
                    math.inf if math.inf in (a, b) else a + b / scale
                    for a, b in zip(total, found, strict=True)
                ],
                dtype=object,
            )
        return np.asarray(total)
