"""The directions in which a logged transition is compared with the disturbance set.

Any directions are sound, because each gets its own exact support. The facet normals of the
set, as it acts on the states, make the comparison exact.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from zdsl import rational
from zdsl.arrays import Exact
from zdsl.groups import connected
from zdsl.problem import Summand

_MOST_POINTS = 256
_MOST_STATES = 8


def residual_normals(
    maps: Sequence[Exact], summands: Sequence[Summand], spread: Exact
) -> tuple[Exact, bool]:
    """One normal a row, and whether they describe the set exactly."""
    size = len(spread)
    images = [vertices @ matrix[:, at].T for matrix in maps for at, vertices in summands]
    images += [np.array([axis, -axis]) for axis in np.diag(spread) if axis.any()]
    moved = [np.flatnonzero((image != 0).any(axis=0)).tolist() for image in images]
    normals, exact = [], True
    for group in connected(size, moved):
        own = [im[:, group] for im, at in zip(images, moved, strict=True) if at and at[0] in group]
        local, complete = _normals(own) if len(group) > 1 else (rational.identity(1), True)
        exact &= complete
        for direction in {_one_sign(row) for row in local}:
            normals.append(rational.zeros(size))
            normals[-1][group] = direction
    return np.array(sorted(normals, key=list, reverse=True)), exact


def _normals(images: list[Exact]) -> tuple[Exact, bool]:
    size = images[0].shape[1]
    if size <= _MOST_STATES and math.prod(map(len, images)) <= _MOST_POINTS:
        points = np.array([sum(choice) for choice in itertools.product(*images)])
        return rational.facets(points)[0], True
    # The faces of a parallelotope on the longest independent vertices, and the axes.
    spans = np.vstack(images)
    scaled = rational.floats(np.abs(spans) / np.abs(spans).max(axis=0))
    spans = np.vstack(
        [spans[np.argsort(-scaled.sum(axis=1), kind="stable")], rational.identity(size)]
    )
    pivots = rational.reduce_rows(spans.T)[1]
    faces = rational.inverse(spans[pivots].T)
    independent = sum(pivot < len(spans) - size for pivot in pivots) == len(images)
    if independent and all(len(image) == 2 for image in images):
        return faces, True
    faces = np.array([_one_sign(face) for face in faces], dtype=object)
    return np.vstack([rational.decimals(faces), rational.identity(size)]), False


def _one_sign(normal: Exact) -> tuple[Fraction, ...]:
    return tuple(normal / Fraction(max(normal, key=abs)))
