"""A compiled model: what every method and the proof start from.

Every number is exact here, as the user wrote it. The sets that synthesis reads are built from
these numbers on first use.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from zdsl import rational
from zdsl.arrays import Exact
from zdsl.errors import Span
from zdsl.knowledge import Knowledge
from zdsl.logs.transitions import Log
from zdsl.sets.matrix import ConstrainedMatrixZonotope
from zdsl.sets.polytope import Polytope

Bound: TypeAlias = Fraction | float
"""An exact number, or plus or minus infinity."""


class Term(NamedTuple):
    parameter: int
    row: int
    column: int
    coefficient: Fraction


@dataclass(frozen=True)
class Dynamics:
    """θ(p) = constant + Σ terms, in x⁺ = θ(p)·[x; u; 1] + disturbance.

    The last column includes the effect of the disturbance's centre.
    """

    constant: Exact
    terms: tuple[Term, ...]

    @cached_property
    def by_row(self) -> list[list[Term]]:
        rows: list[list[Term]] = [[] for _ in self.constant]
        for term in self.terms:
            rows[term.row].append(term)
        return rows

    def at(self, parameters: Exact) -> Exact:
        plant = self.constant.copy()
        for parameter, row, column, coefficient in self.terms:
            plant[row, column] += coefficient * parameters[parameter]
        return plant


class Relation(NamedTuple):
    """lower ≤ Σ terms[i]·pᵢ ≤ upper."""

    terms: Mapping[int, Fraction]
    lower: Bound
    upper: Bound


@dataclass(frozen=True)
class Prior:
    """The parameters before the log. The user's come first; those past ``names`` are ours."""

    names: tuple[str, ...]
    spans: tuple[Span, ...]
    lower: tuple[Bound, ...]
    upper: tuple[Bound, ...]
    relations: tuple[Relation, ...] = ()
    remainders: int = 0
    """This many of the last parameters stand for the remainder of an enclosure."""


class Summand(NamedTuple):
    """The convex hull of ``vertices``, in the disturbances with these ``indices``."""

    indices: list[int]
    vertices: Exact


@dataclass(frozen=True)
class Disturbance:
    """w lies in W = center + scale·Σ summands.

    It adds scale·(Σ over maps of map·Σ summands, plus the box ±spread) to the next state. A
    discrete model has one map. ``normals`` are the directions in which a logged transition is
    compared with that set.
    """

    names: tuple[str, ...]
    center: Exact
    summands: tuple[Summand, ...]
    maps: tuple[Exact, ...]
    spread: Exact
    normals: Exact
    scale: Fraction = Fraction(1)

    def support(self, normal: Exact) -> Fraction:
        """The most that the disturbance adds to normal·x⁺."""
        rows = np.flatnonzero(normal)
        total = np.abs(normal[rows]) @ self.spread[rows]
        for matrix in self.maps:
            pull = normal[rows] @ matrix[rows]
            total += sum(max(v @ pull[at]) for at, v in self.summands if pull[at].any())
        return Fraction(self.scale * total)

    def ranges(self) -> list[tuple[Fraction, Fraction]]:
        """The least and the greatest value of each named disturbance."""
        lower, upper = self.center.copy(), self.center.copy()
        for indices, vertices in self.summands:
            lower[indices] += self.scale * vertices.min(axis=0)
            upper[indices] += self.scale * vertices.max(axis=0)
        return list(zip(lower, upper, strict=True))


class Slab(NamedTuple):
    """Every logged transition has lower ≤ normal·(x⁺ − θ(p)·[x; u; 1]) ≤ upper."""

    normal: Exact
    lower: Fraction
    upper: Fraction


@dataclass(frozen=True)
class Inequalities:
    """normals·v ≤ bounds, and the statement that each row comes from."""

    normals: Exact
    bounds: Exact
    spans: tuple[Span, ...]

    def __len__(self) -> int:
        return len(self.bounds)

    def polytope(self) -> Polytope:
        return Polytope(rational.floats(self.normals), rational.floats(self.bounds))


@dataclass(frozen=True)
class Goal:
    kind: Literal["lambda", "disturbance", "region"] = "lambda"
    rate: Fraction | None = None
    span: Span | None = None


class FixedGain(NamedTuple):
    """A gain that the user brings. Without an offset, the usual rule gives it."""

    gain: Exact
    offset: Exact | None


class Origin(NamedTuple):
    """What a problem was compiled from. Each is a key of the result file."""

    title: str
    model_sha256: str
    log_sha256: tuple[str, ...]
    fingerprint: str


@dataclass(frozen=True)
class Narrowing:
    """These ranges hold for every plant of ``wider``, so an enclosure need not go past them."""

    ranges: Mapping[int, tuple[Fraction, Fraction]]
    wider: Problem


@dataclass(frozen=True)
class Problem:
    name: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    dynamics: Dynamics
    prior: Prior
    disturbance: Disturbance
    safe: Inequalities
    """Rows on the states: the safe set S."""
    limits: Inequalities
    """Rows on states and inputs."""
    center: Exact
    center_is_chosen: bool
    offset_is_free: bool
    log: Log | None
    goal: Goal
    origin: Origin
    fixed: FixedGain | None = None
    constants: Mapping[str, str] = field(default_factory=dict)
    """The constants that the caller overrode."""
    uses_prior: bool = True
    is_exact: bool = True
    """False if the sets hold more than the model says, so that failure shows nothing."""
    is_enclosure: bool = False
    """True if the dynamics themselves hold more than the equations say."""
    narrowing: Narrowing | None = None
    sample: Fraction | None = None
    is_continuous: bool = False
    log_errors: Mapping[str, Fraction] = field(default_factory=dict)
    """The declared size of each logged state's measurement error."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def slabs(self) -> tuple[Slab, ...]:
        if self.log is None:
            return ()
        slabs = []
        for normal in self.disturbance.normals:
            rows = np.flatnonzero(normal)
            margin = np.abs(normal[rows]) @ self.log.margin[rows]
            lower, upper = -self.disturbance.support(-normal), self.disturbance.support(normal)
            slabs.append(Slab(normal, lower - margin, upper + margin))
        return tuple(slabs)

    @cached_property
    def knowledge(self) -> Knowledge:
        return Knowledge(self)

    @property
    def plants(self) -> ConstrainedMatrixZonotope:
        """Θ: every [A B c] that agrees with the prior and the log."""
        return self.knowledge.plants

    def with_disturbance_scale(self, scale: Fraction) -> Problem:
        return replace(self, disturbance=replace(self.disturbance, scale=scale))
