"""Equations, lowered to θ(p) and to the effect of the disturbance on the next state."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import sympy

from zdsl import rational
from zdsl.arrays import Exact
from zdsl.compiler.expressions import fraction
from zdsl.compiler.residuals import residual_normals
from zdsl.compiler.scope import Role, Scope, Symbolic
from zdsl.compiler.system import Equations
from zdsl.errors import ModelError
from zdsl.problem import Disturbance, Dynamics, Prior, Summand, Term


@dataclass(frozen=True)
class Lowered:
    dynamics: Dynamics
    prior: Prior
    disturbance: Disturbance
    is_exact: bool


def lower_dynamics(
    equations: Equations, prior: Prior, center: Exact, summands: tuple[Summand, ...], scope: Scope
) -> Lowered:
    size, columns = len(equations.spans), equations.columns
    position = scope.positions(Role.PARAMETER)
    constant, terms = rational.zeros(size, columns + len(center)), []
    for (row, column), coefficient in equations.coefficients.items():
        parts = _affine(coefficient)
        if parts is None or (column >= columns and set(parts) != {sympy.S.One}):
            hint = "Declare the whole coefficient as one parameter."
            raise ModelError("a parameter enters non-linearly", equations.spans[row], hint)
        constant[row, column] = parts.pop(sympy.S.One, Fraction(0))
        terms += sorted(Term(position[p], row, column, value) for p, value in parts.items())
    constant, effect = constant[:, :columns], constant[:, columns:]
    constant[:, -1] += effect @ center
    spread = rational.zeros(size)
    normals, exact = residual_normals([effect], summands, spread)
    names = scope.names(Role.DISTURBANCE)
    disturbance = Disturbance(names, center, summands, (effect,), spread, normals)
    return Lowered(Dynamics(constant, tuple(terms)), prior, disturbance, exact)


def _affine(expression: Symbolic) -> dict[Symbolic, Fraction] | None:
    parts: dict[Symbolic, Fraction] = {}
    for term in sympy.Add.make_args(expression):
        factor, rest = term.as_coeff_Mul()
        inner = {rest: Fraction(1)} if rest.is_Atom else _affine(rest) if rest.is_Add else None
        if inner is None:
            return None
        for key, value in inner.items():
            parts[key] = parts.get(key, Fraction(0)) + fraction(factor) * value
    return parts
