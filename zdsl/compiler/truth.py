"""The `truth` block: the plant behind a simulated log."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from zdsl import rational
from zdsl.compiler.bindings import read_values
from zdsl.compiler.expressions import fraction
from zdsl.compiler.scope import Role, Scope
from zdsl.compiler.system import read_equations
from zdsl.errors import ModelError, listing
from zdsl.problem import Prior
from zdsl.syntax import tree
from zdsl.truth import Truth


def read_truth(model: tree.Tree, scope: Scope, prior: Prior) -> Truth | None:
    block, system = model.block("truth"), model.block("system")
    if system is None or (block is None and prior.names):
        return None
    given = read_values(block.items if block else (), scope, Role.PARAMETER, "`truth`")
    if missing := [name for index, name in enumerate(prior.names) if index not in given]:
        assert block
        hint = f"Add `{missing[0]} = …`."
        raise ModelError(f"`truth` gives no value for {listing(missing)}", block.span, hint)
    values = [given[index] for index in range(len(given))]
    if not _within(prior, values):
        scope.warnings.append("The true plant is outside the prior, so nothing is claimed for it.")

    equations = read_equations(system, scope.with_parameters_at(values))
    width = equations.columns + len(scope.symbols[Role.DISTURBANCE])
    table = rational.zeros(len(equations.spans), width)
    for entry, coefficient in equations.coefficients.items():
        table[entry] = fraction(coefficient)
    plant, effect = np.hsplit(rational.floats(table), [equations.columns])
    return Truth(plant, effect)


def _within(prior: Prior, values: list[Fraction]) -> bool:
    """As far as can be told without the factors of a zonotope."""
    ranges = zip(prior.lower, values, prior.upper, strict=False)
    return all(low <= value <= high for low, value, high in ranges) and all(
        low <= sum(weight * values[index] for index, weight in terms.items()) <= high
        for terms, low, high in prior.relations
        if max(terms) < len(values)
    )
