"""The `disturbance` block, lowered to a sum of polytopes with exact vertices."""

from __future__ import annotations

from fractions import Fraction

from zdsl import limits, rational
from zdsl.arrays import Exact
from zdsl.compiler.constraints import Row, dense, read_rows
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError, listing
from zdsl.groups import connected
from zdsl.problem import Summand
from zdsl.syntax import tree


def read_disturbance(model: tree.Tree, scope: Scope) -> tuple[Exact, tuple[Summand, ...]]:
    """Declare the disturbances, and return W as its centre and its centred summands.

    The centre is the mean of the vertices, which for a symmetric set is the usual one.
    """
    statements = model.statements("disturbance")
    for statement in statements:
        for name in _bounded_names(statement):
            if name.name not in scope.entries:
                scope.declare(name, Role.DISTURBANCE)
    rows = read_rows(statements, scope, "a bound on a disturbance", Role.DISTURBANCE)
    count = len(scope.symbols[Role.DISTURBANCE])
    center, summands = rational.zeros(count), []
    for group in connected(count, (row.terms for row in rows)):
        vertices = _vertices(group, [row for row in rows if min(row.terms) in group], scope)
        center[group] = vertices.sum(axis=0) / Fraction(len(vertices))
        if len(vertices) > 1:
            summands.append(Summand(group, vertices - center[group]))
    return center, tuple(summands)


def _bounded_names(statement: tree.Statement) -> list[tree.Name]:
    assert isinstance(statement, tree.Membership | tree.Relation)
    parts = statement.targets if isinstance(statement, tree.Membership) else statement.sides
    return [name for part in parts for name in part.names()]


def _vertices(group: list[int], rows: list[Row], scope: Scope) -> Exact:
    names, spans = scope.names(Role.DISTURBANCE), list(scope.symbols[Role.DISTURBANCE].values())
    span = rows[-1].span if rows else spans[group[0]]
    try:
        if len(group) > limits.COUPLED_DISTURBANCES:
            raise rational.TooManyVertices
        vertices, endless = rational.vertices(*dense(rows, group))
    except rational.TooManyVertices:
        cause = (
            f"this set ties more than {limits.COUPLED_DISTURBANCES} disturbances together, or "
            f"has more than {limits.VERTICES:,} vertices"
        )
        raise ModelError(cause, span, "Bound them in smaller groups.") from None
    if not len(vertices):
        cause = f"the bounds on {listing(names[i] for i in group)} contradict each other"
        raise ModelError(cause, span, "The disturbance set is empty. Correct or remove one.")
    if loose := [index for at, index in enumerate(group) if any(ray[at] for ray in endless)]:
        cause = f"the disturbance is unbounded in {listing(names[i] for i in loose)}"
        hint = (
            f"Bound it on both sides, as in `{names[loose[-1]]} in [-0.1, 0.1]`. "
            "Every new name in this block is a disturbance; a number needs `const`."
        )
        raise ModelError(cause, spans[loose[-1]], hint)
    return vertices
