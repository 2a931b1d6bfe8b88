"""Constrained zonotopes, stored as sums of independent pieces."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zdsl.arrays import Array
from zdsl.sets.domain import Domain


@dataclass(frozen=True)
class Piece:
    """{generators·v : v in domain}, placed in ``coordinates`` of a larger space."""

    coordinates: Array
    generators: Array
    domain: Domain


class Sum:
    """center + Σ pieces: the storage behind every kind of zonotope.

    Pieces share no factor, so a support is one small LP for each piece that the direction
    meets. A linear image keeps the domains, and with them their warm-started LPs.
    """

    def __init__(self, center: Array, pieces: Iterable[Piece]) -> None:
        self.center = center
        self.pieces = tuple(pieces)

    @property
    def is_empty(self) -> bool:
        return any(piece.domain.point is None for piece in self.pieces)

    @property
    def needs_lp(self) -> bool:
        return not all(piece.domain.is_box for piece in self.pieces)

    def maximize(self, directions: Array) -> tuple[Array, Array]:
        """For each row of ``directions``: its support and a maximiser. The set is not empty."""
        values = directions @ self.center
        points = np.tile(self.center, (len(directions), 1))
        for piece in self.pieces:
            value, factors = piece.domain.maximize(
                directions[:, piece.coordinates] @ piece.generators
            )
            values += value
            with np.errstate(invalid="ignore"):  # an unbounded direction has no maximiser
                points[:, piece.coordinates] += factors @ piece.generators.T
        return values, points

    def middle(self) -> Array:
        """A point in or near the set that no solver chose."""
        point = self.center.copy()
        for piece in self.pieces:
            point[piece.coordinates] += piece.generators @ piece.domain.middle
        return point

    def hull(self) -> tuple[Array, Array]:
        """The smallest box around the set."""
        lower, upper = self.center.copy(), self.center.copy()
        for piece in self.pieces:
            lower[piece.coordinates] -= piece.domain.maximize(-piece.generators)[0]
            upper[piece.coordinates] += piece.domain.maximize(piece.generators)[0]
        return lower, upper

    def rough_hull(self) -> tuple[Array, Array]:
        """A box around the set that usually costs no LP."""
        lower, upper = self.center.copy(), self.center.copy()
        for piece in self.pieces:
            box = Domain(*piece.domain.rough_hull)
            lower[piece.coordinates] -= box.maximize(-piece.generators)[0]
            upper[piece.coordinates] += box.maximize(piece.generators)[0]
        return lower, upper

    def mapped(self, matrix: Array) -> Sum:
        pieces = []
        for piece in self.pieces:
            generators = matrix[:, piece.coordinates] @ piece.generators
            moved = np.flatnonzero(generators.any(axis=1))
            pieces.append(Piece(moved, generators[moved], piece.domain))
        return Sum(matrix @ self.center, pieces)

    def moving(self) -> Sum:
        """Without the pieces that add nothing. The same set, unless one of them is empty."""
        return Sum(self.center, [piece for piece in self.pieces if len(piece.coordinates)])
