"""The `safe` block: the safe set, the input limits and the centre."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from zdsl import rational
from zdsl.arrays import Exact
from zdsl.compiler.bindings import read_values
from zdsl.compiler.constraints import Row, dense, read_rows
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError, Span, listing
from zdsl.problem import Inequalities
from zdsl.sets.polytope import Polytope
from zdsl.syntax import tree


@dataclass(frozen=True)
class Safety:
    safe: Inequalities
    limits: Inequalities
    center: Exact
    center_is_chosen: bool
    has_around: bool


def read_safe(block: tree.Group, scope: Scope, *, must_be_bounded: bool) -> Safety:
    arounds = [item for item in block.items if isinstance(item, tree.Group)]
    constraints = [
        item for item in block.items if isinstance(item, tree.Membership | tree.Relation)
    ]
    rows = read_rows(constraints, scope, "a constraint in `safe`", Role.STATE, Role.INPUT)
    states = scope.names(Role.STATE)
    signals = len(states) + len(scope.symbols[Role.INPUT])
    safe = _inequalities([row for row in rows if max(row.terms) < len(states)], len(states))
    limits = _inequalities([row for row in rows if max(row.terms) >= len(states)], signals)

    polytope = safe.polytope()
    if polytope.is_empty():
        hint = "It contradicts the lines above it. Correct or remove one of them."
        raise ModelError("this leaves the safe set empty", _first_to_spoil(safe, flat=False), hint)
    lower, upper = polytope.interval_hull()
    loose = [s for s, width in zip(states, upper - lower, strict=True) if width == math.inf]
    if loose and must_be_bounded:
        hint = f"Add a range such as `{loose[0]} in [-1, 1]`, or ask for `maximize region`."
        raise ModelError(f"the safe set is unbounded in {listing(loose)}", block.span, hint)
    if polytope._inside is None:
        hint = "The states need room on every side. Widen the range, or eliminate a state."
        raise ModelError("this makes the safe set flat", _first_to_spoil(safe, flat=True), hint)
    bindings = [item for around in arounds for item in around.items]
    given = read_values(bindings, scope, Role.STATE, "`around`")
    center, chosen = _center(safe, given, arounds[0].span if arounds else block.span)
    return Safety(safe, limits, center, chosen, bool(arounds))


def _inequalities(rows: list[Row], columns: int) -> Inequalities:
    return Inequalities(*dense(rows, range(columns)), tuple(row.span for row in rows))


def _first_to_spoil(safe: Inequalities, *, flat: bool) -> Span:
    """The first statement with which the set becomes empty, or flat."""
    normals, bounds = rational.floats(safe.normals), rational.floats(safe.bounds)
    good, bad = 0, len(safe)
    while bad - good > 1:
        count = (good + bad) // 2
        part = Polytope(normals[:count], bounds[:count])
        spoilt = part.is_empty() or (flat and part._inside is None)
        good, bad = (good, count) if spoilt else (count, bad)
    return safe.spans[bad - 1]


def _center(safe: Inequalities, given: dict[int, Fraction], span: Span) -> tuple[Exact, bool]:
    """The centre, and whether we chose it. A state without a value takes 0 if there is room."""
    center = rational.zeros(safe.normals.shape[1])
    center[list(given)] = list(given.values())
    slack = safe.bounds - safe.normals @ center
    if (slack > 0).all():
        return center, False
    open_states = [index for index in range(len(center)) if index not in given]
    rows = rational.floats(safe.normals[:, open_states])
    rest = Polytope(rows, rational.floats(slack)) if open_states else None
    if rest and not rest.is_empty() and (inside := rest._inside) is not None:
        room = rest.bounds - rest.normals @ inside
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.fmin.reduce(room[:, None] / np.abs(rest.normals), axis=0)
        for index, value, step in zip(open_states, inside, reach, strict=True):
            step = min(step, 1e60) / (100 * len(center)) if step > 0 else 1.0
            center[index] = rational.decimal(rational.rounded(value, step))
        if (safe.normals @ center < safe.bounds).all():
            return center, True
    broken = safe.spans[int(slack.argmin())]
    hint = f"It must be strictly inside `{broken.text}` (line {broken.line})."
    raise ModelError("the centre is not inside the safe set", span, hint)
