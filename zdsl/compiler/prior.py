"""The `prior` block: uncertain parameters, their ranges and their relations."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from zdsl.arrays import Exact
from zdsl.compiler import shapes
from zdsl.compiler.constraints import Row, interval, read_rows
from zdsl.compiler.expressions import constant
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError
from zdsl.problem import Bound, Prior, Relation
from zdsl.syntax import tree


def read_prior(model: tree.Tree, scope: Scope) -> Prior:
    lower: list[Bound] = []
    upper: list[Bound] = []
    relations: list[tree.Statement] = []
    for statement in model.statements("prior"):
        if not (isinstance(statement, tree.Assignment | tree.Membership) and _declares(statement)):
            relations.append(statement)
            continue
        ends = _range(statement, scope)
        for target in statement.targets:
            assert isinstance(target, tree.Name)
            scope.declare(target, Role.PARAMETER, ends[0].shape)
            lower += ends[0].flat
            upper += ends[1].flat

    names = scope.names(Role.PARAMETER)
    merged: dict[frozenset[tuple[int, Fraction]], Relation] = {}
    for row in read_rows(relations, scope, "a relation in `prior`", Role.PARAMETER):
        terms, low, high = _normalised(row)
        if len(terms) == 1:
            (index,) = terms
            low = lower[index] = max(lower[index], low)
            high = upper[index] = min(upper[index], high)
        else:
            key = frozenset(terms.items())
            _, least, most = merged.get(key, Relation(terms, low, high))
            _, low, high = merged[key] = Relation(terms, max(low, least), min(high, most))
        if low > high:
            cause = "this contradicts the rest of the prior, so no plant is left"
            raise ModelError(cause, row.span, "Correct it, or widen the ranges that it uses.")
    spans = tuple(scope.symbols[Role.PARAMETER].values())
    return Prior(names, spans, tuple(lower), tuple(upper), tuple(merged.values()))


def without_knowledge(prior: Prior) -> Prior:
    """Every parameter free."""
    count = len(prior.names)
    return replace(prior, lower=(-math.inf,) * count, upper=(math.inf,) * count, relations=())


def _declares(statement: tree.Assignment | tree.Membership) -> bool:
    """Whether a statement declares its targets; `a + b in [0, 1]` only relates parameters."""
    odd = [target for target in statement.targets if not isinstance(target, tree.Name)]
    relates = isinstance(statement, tree.Membership) and statement.region is not None
    if odd and not (relates and len(odd) == len(statement.targets)):
        hint = "For a relation among parameters, write '==', '<=' or '>='."
        raise ModelError("only a name can be declared here", odd[0].span, hint)
    return not odd


def _range(statement: tree.Assignment | tree.Membership, scope: Scope) -> tuple[Exact, Exact]:
    if isinstance(statement, tree.Membership):
        if statement.region is None:
            return np.array(-math.inf, dtype=object), np.array(math.inf, dtype=object)
        return interval(statement.region, scope)
    middle = constant(statement.value, scope, "a value given with '='")
    if statement.radius is None:
        return middle, middle
    radius, span = constant(statement.radius, scope, "a tolerance"), statement.radius.span
    if (radius < 0).any():
        raise ModelError(
            "this tolerance is negative, so the range is empty", span, "Drop the sign."
        )
    shape = max(middle.shape, radius.shape, key=len)
    middle, radius = (shapes.fitted(part, shape, span, repeat=True) for part in (middle, radius))
    return np.asarray(middle - radius), np.asarray(middle + radius)


def _normalised(row: Row) -> Relation:
    """The row with a first coefficient of one, so that opposite rows can be merged."""
    lead = row.terms[min(row.terms)]
    terms = {index: value / lead for index, value in row.terms.items()}
    end = row.bound / lead
    return Relation(terms, -math.inf, end) if lead > 0 else Relation(terms, end, math.inf)
