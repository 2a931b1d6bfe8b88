"""Constrained matrix zonotopes."""

from __future__ import annotations

from typing import Self

import numpy as np

from zdsl.arrays import Array
from zdsl.sets.pieces import Piece, Sum


class ConstrainedMatrixZonotope:
    """{C + Σ ξᵢ Gᵢ : ‖ξ‖∞ ≤ 1, Σ ξᵢ Aᵢ = B}, stored as the set of its entries, row by row."""

    _entries: Sum
    shape: tuple[int, int]

    @classmethod
    def _of(cls, entries: Sum, shape: tuple[int, int]) -> Self:
        made = cls.__new__(cls)
        made._entries, made.shape = entries, shape
        return made

    def is_empty(self) -> bool:
        return self._entries.is_empty

    def translated(self, shift: Array) -> ConstrainedMatrixZonotope:
        entries = Sum(self._entries.center + np.ravel(shift), self._entries.pieces)
        return ConstrainedMatrixZonotope._of(entries, self.shape)

    def _sandwiched(self, left: Array | None, right: Array | None) -> ConstrainedMatrixZonotope:
        """{left·X·right}; None stands for the identity."""
        center = self._entries.center.reshape(self.shape)
        center = center if left is None else left @ center
        center = center if right is None else center @ right
        pieces = []
        for piece in self._entries.pieces:
            row, column = np.divmod(piece.coordinates, self.shape[1])
            rows, row_at = np.unique(row, return_inverse=True)
            columns, column_at = np.unique(column, return_inverse=True)
            block = np.zeros((len(piece.domain), len(rows), len(columns)))
            block[:, row_at, column_at] = piece.generators.T
            if left is not None:
                reached = np.flatnonzero(left[:, rows].any(axis=1))
                block, rows = left[np.ix_(reached, rows)] @ block, reached
            if right is not None:
                reached = np.flatnonzero(right[columns].any(axis=0))
                block, columns = block @ right[np.ix_(columns, reached)], reached
            coordinates = (rows[:, None] * center.shape[1] + columns).ravel()
            generators = block.reshape(len(block), len(coordinates)).T
            moved = generators.any(axis=1)
            pieces.append(Piece(coordinates[moved], generators[moved], piece.domain))
        return ConstrainedMatrixZonotope._of(Sum(center.ravel(), pieces), center.shape)
