"""The worst plant and vertex for a given controller.

The rate of facet j at vertex y is  max over θ of Hⱼ θ [y; v; 1] + σ_W(Hⱼ).  Each one is a
support LP, so most are settled without one: plants met earlier give lower bounds, and bounds
on the entries of the closed loop give upper bounds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zdsl import runtime
from zdsl.arrays import Array
from zdsl.synthesis.frame import Controller, Frame

_BATCH = 3


class Case(NamedTuple):
    """At this vertex, under the plant with Hⱼθ = ``row``, the facet's rate is ``reached``."""

    facet: int
    vertex: int
    row: Array
    reached: float
    bound: float
    """No plant does worse at this vertex; infinite if that has not been worked out."""


class WorstCase:
    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.noise: Array = frame.noise.maximize(frame.normals)[0]
        self._rows = [
            frame.plants._sandwiched(normal[None], None)._entries.moving()
            for normal in frame.normals
        ]
        self._known = [np.zeros((0, frame.plants.shape[1])) for _ in self._rows]

    def violations(self, controller: Controller, level: float, thorough: bool) -> list[Case]:
        """Some cases above ``level``. If ``thorough``, an empty list means that there are none."""
        lift = self.frame.lift(self.frame.law(controller))
        signals = self.frame.vertices @ lift.T
        facets = range(len(self._rows))
        guesses = [self._guess(facet, signals) for facet in facets]
        found = [case for cases in guesses for case in cases if case.reached > level]
        if not found:
            for facet in facets:
                vertices = np.array([case.vertex for case in guesses[facet]] or [0])
                found += [c for c in self._solve(facet, vertices, signals) if c.reached > level]
        for facet in facets if thorough and not found else ():
            for cases in self._sweep(facet, lift, signals, level):
                if above := [case for case in cases if case.reached > level]:
                    found += sorted(above, key=lambda case: -case.reached)[:_BATCH]
                    break
        return found

    def worst(self, controller: Controller) -> Case:
        """The case with the highest bound, which is the controller's true rate."""
        lift = self.frame.lift(self.frame.law(controller))
        signals = self.frame.vertices @ lift.T
        facets = range(len(self._rows))
        guesses = [case for facet in facets for case in self._guess(facet, signals)]
        first = max(guesses, key=lambda case: case.reached, default=None)
        facet, vertex = (first.facet, first.vertex) if first else (0, 0)
        (worst,) = self._solve(facet, np.array([vertex]), signals)
        for facet in facets:
            for cases in self._sweep(facet, lift, signals, worst.bound):
                worst = max([worst, *cases], key=lambda case: case.bound)
        return worst

    def _guess(self, facet: int, signals: Array) -> list[Case]:
        """The worst few vertices, as far as can be told without an LP."""
        if not self._rows[facet].needs_lp:
            values = self._rows[facet].maximize(signals)[0]
            return self._solve(facet, np.argsort(-values)[:_BATCH], signals)
        known = self._known[facet]
        if not len(known):
            return []
        values = signals @ known.T + self.noise[facet]
        reached = values.max(axis=1)
        return [
            Case(facet, vertex, known[values[vertex].argmax()], reached[vertex], math.inf)
            for vertex in np.argsort(-reached)[:_BATCH].tolist()
        ]

    def _sweep(self, facet: int, lift: Array, signals: Array, level: float) -> Iterator[list[Case]]:
        """Solve, highest bound first, every vertex that may be above ``level``."""
        rows, vertices = self._rows[facet], self.frame.vertices
        if not rows.needs_lp:
            yield self._guess(facet, signals)
            return
        bounds = np.full(len(vertices), math.inf)
        if len(vertices) > 2 * lift.shape[1]:
            upper, lower = rows.maximize(lift.T)[0], -rows.maximize(-lift.T)[0]
            if np.isfinite(upper - lower).all():
                bounds = np.maximum(vertices * lower, vertices * upper).sum(axis=1)
                bounds += self.noise[facet]
        open_vertices = np.argsort(-bounds)[: np.sum(bounds > level)]
        for start in range(0, len(open_vertices), 8):
            runtime.tick(f"checking facet {facet + 1} of {len(self._rows)}")
            yield self._solve(facet, open_vertices[start : start + 8], signals)

    def _solve(self, facet: int, vertices: Array, signals: Array) -> list[Case]:
        bounds, rows = self._rows[facet].maximize(signals[vertices])
        reached = np.einsum("ij,ij->i", rows, signals[vertices]) + self.noise[facet]
        if self._rows[facet].needs_lp:
            self._known[facet] = np.vstack([rows[np.isfinite(bounds)], self._known[facet][:64]])
        bounds = np.where(np.isnan(bounds), math.inf, bounds + self.noise[facet])
        cases = zip(vertices.tolist(), rows, reached.tolist(), bounds.tolist(), strict=True)
        return [Case(facet, *case) for case in cases]
