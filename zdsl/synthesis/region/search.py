"""Choosing the gain: LQR gains of the central plant to start from, then ascent on the volume."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from zdsl.arrays import Array
from zdsl.synthesis.region.maximal import Region, Regions

_MOST_STEPS = 60
_SHORTEST_STEP = 1e-3


@dataclass(frozen=True)
class Search:
    """The search at one rate."""

    regions: Regions
    rate: float
    depth: float

    def largest(self, law: Array, beat: float = -np.inf) -> Region | None:
        return self.regions.largest(law, self.rate, self.depth, beat=beat + 1e-6)

    def best_of(self, laws: Iterable[Array], work: int) -> Iterator[Region]:
        """Each region that beats those before it. Stops after about ``work`` vertices."""
        best, end = None, self.regions.work + work
        for law in laws:
            if self.regions.work > end:
                return
            if found := self.largest(law, best.size if best else -np.inf):
                yield (best := found)

    def climb(self, best: Region, work: int) -> Iterator[Region]:
        """Ever larger regions, by BFGS. Where that stalls at a kink, along each axis in turn."""
        regions, end = self.regions, self.regions.work + work
        regions.aim(best.vertices)
        best = regions.measured(best.law, best.depth, best.normals, best.slopes, best.vertices)
        basis = self._basis(best)
        fresh = np.eye(basis.shape[1])
        curvature, stride = fresh, 0.2
        for _ in range(_MOST_STEPS if basis.size else 0):
            slope = best.gradient.ravel() @ basis
            direction = curvature @ slope
            length = float(np.linalg.norm(direction))
            reach = stride if curvature is fresh else min(length, 2 * stride)
            steps = [direction / length * reach / 3**k for k in range(4)] if length > 1e-9 else []
            if curvature is fresh:
                axes = np.vstack([fresh, -fresh])
                axes = axes[np.argsort(-axes @ slope, kind="stable")]
                steps += [axis * size for size in (stride, stride / 10) for axis in axes]
            for step in (step for step in steps if np.linalg.norm(step) >= _SHORTEST_STEP / 10):
                if regions.work > end:
                    return
                if found := self.largest(
                    best.law + (basis @ step).reshape(best.law.shape), best.size
                ):
                    break
            else:
                if curvature is fresh:
                    return
                curvature = fresh
                continue
            fall = slope - found.gradient.ravel() @ basis
            stride = max(2 * float(np.linalg.norm(step)), 10 * _SHORTEST_STEP)
            if (bend := step @ fall) > 0:
                turn = fresh - np.outer(step, fall) / bend
                start = fresh * bend / (fall @ fall) if curvature is fresh else curvature
                curvature = turn @ start @ turn.T + np.outer(step, step) / bend
            yield (best := found)

    def _basis(self, region: Region) -> Array:
        """Changes of the law that each move an input by about its own size on the region."""
        frame = self.regions.frame
        on_law = np.eye(frame.size + 1)
        on_law[:-1, :-1] = np.linalg.inv(self.regions.shape)
        peaks = np.abs(region.vertices @ region.law[:, :-1].T).max(axis=0)
        peaks = np.maximum(peaks, 0.05 * peaks.max(initial=0.0)) if peaks.any() else peaks + 0.1
        return np.kron(np.diag(peaks), on_law[:, : frame.size + frame.problem.offset_is_free])


def regulators(regions: Regions, rate: float, extent: Array, count: int) -> Iterator[Array]:
    """LQR laws for the central plant sped up by 1/rate: a ladder of weights, then random ones.

    ``extent`` is the expected size of each state.
    """
    from scipy.linalg import solve_discrete_are

    size, inputs = regions.frame.size, regions.frame.inputs
    a, b = np.hsplit(regions.plants.middle[:, :-1] / max(min(rate, 1.0), 0.05), [size])
    draw = np.random.default_rng(0).uniform
    weights = [(np.ones(size), np.full(inputs, 10.0**k)) for k in (0, 1, -1, 2, 3, -3, 4)]
    weights += [(10 ** draw(-2, 2, size), 10 ** draw(-2, 3, inputs)) for _ in range(count)]
    for on_states, on_inputs in weights if inputs else ():
        q, r = np.diag(on_states / extent**2), np.diag(on_inputs)
        try:
            with np.errstate(all="ignore"):
                cost = solve_discrete_are(a, b, q, r)
                gain = -np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a)
        except (np.linalg.LinAlgError, ValueError):
            continue
        if np.isfinite(gain).all():
            yield np.column_stack([gain, np.zeros(inputs)])
    yield np.zeros((inputs, size + 1))
