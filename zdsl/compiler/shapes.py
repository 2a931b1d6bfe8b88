"""How numbers, vectors and matrices combine. A single row or column counts as a vector."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from zdsl.arrays import Array
from zdsl.compiler.scope import Scope
from zdsl.errors import ModelError, Span
from zdsl.syntax import tree


def describe(shape: tuple[int, ...]) -> str:
    if len(shape) == 2:
        return f"a {shape[0]}×{shape[1]} matrix"
    return f"a vector of {shape[0]}" if shape else "a single number"


def single(entries: Array, span: Span, description: str) -> Any:
    if entries.size != 1:
        cause = f"{description} must be a single number, but this is {describe(entries.shape)}"
        raise ModelError(cause, span, "Give one number.")
    return entries.item()


def fitted(entries: Array, shape: tuple[int, ...], span: Span, *, repeat: bool = False) -> Array:
    """``entries`` in ``shape``. With ``repeat``, a single number stands for every entry."""
    if repeat and entries.size == 1:
        return np.broadcast_to(entries.reshape(()), shape)
    if entries.squeeze().shape != tuple(size for size in shape if size != 1):
        cause = f"this is {describe(entries.shape)}, where {describe(shape)} is needed"
        raise ModelError(cause, span, "Check the sizes of its parts.")
    return entries.reshape(shape)


def alike(operands: list[Array], node: tree.Expression) -> list[Array]:
    parts = zip(operands, node.operands, strict=True)
    return [fitted(entries, operands[0].shape, part.span) for entries, part in parts]


def stacked(operands: list[Array], node: tree.Expression) -> Array:
    if operands[0].ndim > 1:
        raise ModelError(
            "a matrix has two levels of brackets", node.span, "Write [[1, 2], [3, 4]]."
        )
    return np.stack(alike(operands, node))


def multiplied(left: Array, right: Array, span: Span, scope: Scope) -> Array:
    """Scaling, or the matrix product; two vectors give their inner product."""
    if left.ndim and right.ndim and left.shape[-1] == right.shape[0]:
        rows, columns = left.reshape(-1, len(right)), right.reshape(len(right), -1).T
        scope.spend(len(rows) * columns.size, span)
        sums = [sympy.Add(*(row * column)) for row in rows for column in columns]
        return np.array(sums, dtype=object).reshape(left.shape[:-1] + right.shape[1:])
    if left.size != 1 and right.size != 1:
        cause = f"cannot multiply {describe(left.shape)} by {describe(right.shape)}"
        raise ModelError(cause, span, "The first needs a column for each row of the second.")
    scope.spend(max(left.size, right.size), span)
    shape = right.shape if left.size == 1 else left.shape
    return np.asarray((left.ravel() * right.ravel()).reshape(shape))
