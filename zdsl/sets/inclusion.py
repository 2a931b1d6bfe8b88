"""The paper's Lemma 2 as rows of an LP: one constrained zonotope inside another.

⟨G₁, c₁, A₁, b₁⟩ lies in λ·⟨G₂, c₂, A₂, b₂⟩ if there are Γ, L, P and Λ with

    G₁ = G₂Γ + ΛA₁,    λc₂ − c₁ − Λb₁ = G₂L,
    PA₁ = A₂Γ,         Pb₁ = λb₂ + A₂L,         |Γ|·1 + |L| ≤ λ·1.

For a factor ξ of the inner set, (Γξ − L)/λ is then a factor of the outer. The multiplier Λ is
not in the paper; without it an unconstrained outer set never reads A₁. Γ, L and P are λ times
the paper's, which keeps the rows linear in λ. The condition is sufficient, not necessary.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from zdsl.lp.program import Program, dot, product
from zdsl.sets.standard import StandardForm


def require_inclusion(
    program: Program, inner: StandardForm, outer: StandardForm, scale: Any = 1.0
) -> None:
    """The generators and the centre of ``inner``, and ``scale``, may be Pyomo expressions.

    The outer set is scaled about the origin.
    """
    # The centre is one more column throughout: [Γ, −L], [G₁, c₁ − λc₂] and [A₁, −b₁].
    columns = np.column_stack([inner.generators, inner.center - outer.center * scale])
    constraints = np.column_stack([inner.constraints, -inner.targets])
    shape = (outer.generators.shape[1], columns.shape[1])
    up, down = (program.variables(name, *shape, lower=0.0) for name in ("gamma_up", "gamma_down"))
    gamma = np.vstack([up, down])

    def matched(matrix: Any, name: str, sign: float) -> Any:
        multipliers = program.variables(name, len(constraints), len(matrix))
        direct = product(np.hstack([matrix, -matrix]), gamma)
        return direct + product(sign * constraints.T, multipliers).T

    program.require_zero(matched(outer.generators, "multiplier", 1.0) - columns)
    factor_rows = matched(outer.constraints, "combination", -1.0)
    factor_rows[:, -1] -= outer.targets * scale
    program.require_zero(factor_rows)
    for row in np.hstack([up, down]):
        program.require(dot(np.ones(len(row)), row) - scale, upper=0.0)
