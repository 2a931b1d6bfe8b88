"""`error x in [-e, e]`: how far a logged state may be from the true one.

With y = x + e, a transition reads y⁺ − θ·[y; u; 1] = disturbance + e⁺ − A·e. So each logged
equation is widened by ε + |A|·ε, with each entry of |A| at its largest. Consecutive transitions
share an error; forgetting that only leaves more plants.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from zdsl import rational
from zdsl.arrays import Exact
from zdsl.compiler.affine import Box, Unbounded
from zdsl.compiler.bindings import positions
from zdsl.compiler.constraints import interval_for
from zdsl.compiler.scope import Role, Scope
from zdsl.errors import ModelError
from zdsl.logs.transitions import Log
from zdsl.problem import Dynamics, Prior
from zdsl.syntax import tree


def read_errors(model: tree.Tree, scope: Scope) -> Exact:
    """ε: the largest size of each state's error."""
    errors, seen = rational.zeros(len(scope.symbols[Role.STATE])), set[int]()
    groups = [s for s in model.statements("data") if isinstance(s, tree.Group)]
    for item in (item for group in groups if group.keyword == "error" for item in group.items):
        assert isinstance(item, tree.Membership)
        assert item.region
        for target in item.targets:
            indices = positions(target, scope, Role.STATE, "`error`")
            if seen.intersection(indices):
                raise ModelError("this state's error is given twice", target.span, "Keep one.")
            seen.update(indices)
            errors[indices] = np.abs(interval_for(item.region, (len(indices),), scope)).max(axis=0)
    return errors


def with_errors(log: Log, errors: Exact, dynamics: Dynamics, prior: Prior, box: Box) -> Log:
    size = len(errors)
    middle, reach = dynamics.constant[:, :size].copy(), rational.zeros(size, size)
    for parameter, row, column, coefficient in dynamics.terms:
        if column < size and errors[column]:
            try:
                is_own = parameter < len(prior.names)
                at, radius = box.middle_and_radius(parameter) if is_own else (0, Fraction(1))
            except Unbounded:
                name = prior.names[parameter]
                cause = (
                    f"'{name}' multiplies a state that has a measurement error, but has no range"
                )
                hint = f"Give it one, as in `{name} in [-2, 2]`, and leave out --no-prior."
                raise ModelError(cause, prior.spans[parameter], hint) from None
            middle[row, column] += coefficient * at
            reach[row, column] += abs(coefficient) * radius
    return replace(log, margin=log.margin + errors + (np.abs(middle) + reach) @ errors)
