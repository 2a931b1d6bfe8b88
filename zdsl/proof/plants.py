"""The parameters that agree with the prior and the log, in exact numbers."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from zdsl import rational, runtime
from zdsl.arrays import Array, Exact
from zdsl.knowledge import Block
from zdsl.problem import Problem
from zdsl.proof.hints import Hints
from zdsl.proof.polyhedron import Polyhedron, Row

_FEW_TRANSITIONS = 100


class Part:
    """Some parameters, and the relations and logged equations that use only them."""

    def __init__(self, problem: Problem, block: Block) -> None:
        self._problem, self._block = problem, block
        self.parameters: list[int] = block.parameters.tolist()
        self._position = {parameter: at for at, parameter in enumerate(self.parameters)}
        self._transitions = len(problem.log) if problem.log else 0
        self._slab = functools.cache(self._slab_terms)
        self._lower = [problem.prior.lower[i] for i in self.parameters]
        self._upper = [problem.prior.upper[i] for i in self.parameters]
        self.set = Polyhedron(self._lower, self._upper, self._row, Hints(block.domain))
        self.set.close_box()

    def slopes(self, normal: Exact, *, alone: bool = False) -> Exact:
        """M, such that these parameters add pᵀ·M·z to normal·θ(p)·z.

        With ``alone``, no other parameter may add anything.
        """
        dynamics = self._problem.dynamics
        matrix = np.zeros((len(self.parameters), dynamics.constant.shape[1]), dtype=object)
        for row in np.flatnonzero(normal):
            for parameter, _, column, coefficient in dynamics.by_row[row]:
                if alone or parameter in self._position:
                    matrix[self._position[parameter], column] += normal[row] * coefficient
        return matrix

    @functools.cached_property
    def member(self) -> Exact | None:
        """Values that are proved to meet every bound and row, if any are found."""
        guesses = (guess for point in self.set.hints.members() for guess in self.near(point))
        return next(filter(self.holds, guesses), None)

    def near(self, point: Array) -> Iterator[Exact]:
        """Exact points close to ``point`` that meet the prior's equalities. Only guesses."""
        if not np.isfinite(point).all():
            return
        rows = [self.set.row(k) for k in range(len(self._block.relations))]
        equalities = [row for row in rows if row.lower == row.upper]
        moving = np.flatnonzero(np.not_equal(self._lower, self._upper))
        for digits in ("17", "9"):
            guess = np.array([Fraction(f"{value:.{digits}g}") for value in point], dtype=object)
            guess = np.minimum(np.maximum(guess, self._lower), self._upper)
            if equalities:
                table = [[*c[moving], end - c @ guess] for c, end, _ in equalities]
                reduced, pivots = rational.reduce_rows(np.array(table, dtype=object))
                if len(moving) not in pivots:
                    guess[moving[pivots]] += reduced[: len(pivots), -1]
            yield guess

    def holds(self, point: Exact, *, strictly: bool = False) -> bool:
        """``strictly`` leaves out the slack by which each logged equation is widened."""
        if not (np.all(self._lower <= point) and np.all(point <= self._upper)):
            return False
        relations = map(self.set.row, range(len(self._block.relations)))
        if not all(lower <= row @ point <= upper for row, lower, upper in relations):
            return False
        return all(self._explains(point, slab, strictly) for slab in self._block.slabs)

    def _explains(self, point: Exact, slab: int, strictly: bool) -> bool:
        log, (normal, lower, upper) = self._problem.log, self._problem.slabs[slab]
        assert log
        if strictly:
            support = self._problem.disturbance.support
            lower, upper = -support(-normal), support(normal)
        slopes, unit, constant = self._slab(slab)
        weights = np.concatenate([normal, -constant - point @ slopes / Fraction(unit)])
        doubtful = np.arange(len(log))
        if len(log) > _FEW_TRANSITIONS and not any(table.is_simulated for table in log.tables):
            # Each float is within 2⁻⁵³ of its decimal, so with at most 301 terms a row that
            # clears its ends by 2⁻⁴⁰ of their sizes needs no second look.
            on_after, on_before = np.split(rational.floats(weights), [len(normal)])
            values = log.after @ on_after + log.before @ on_before
            sizes = np.abs(log.after) @ np.abs(on_after) + np.abs(log.before) @ np.abs(on_before)
            doubt = 2.0**-40 * (sizes + float(upper - lower)) + 1e-200
            clear = (values - doubt > float(lower)) & (values + doubt < float(upper))
            doubtful = np.flatnonzero(~clear)
        whole, unit = rational.integers(weights)
        for transition in doubtful.tolist():
            runtime.tick()
            numbers, scale = log.whole(transition)
            if not lower <= Fraction(whole.dot(numbers), unit * scale) <= upper:
                return False
        return True

    def _slab_terms(self, slab: int) -> tuple[Exact, int, Exact]:
        normal = self._problem.slabs[slab].normal
        rows = np.flatnonzero(normal)
        constant = normal[rows] @ self._problem.dynamics.constant[rows]
        return *rational.integers(self.slopes(normal, alone=True)), constant

    def _row(self, index: int) -> Row:
        """The relations, and then each slab's transitions."""
        problem, block = self._problem, self._block
        if index < len(block.relations):
            terms, lower, upper = problem.prior.relations[block.relations[index]]
            coefficients = rational.zeros(len(self.parameters))
            coefficients[[self._position[parameter] for parameter in terms]] = list(terms.values())
            return Row(coefficients, lower, upper)
        assert problem.log
        at, transition = divmod(index - len(block.relations), self._transitions)
        normal, lower, upper = problem.slabs[block.slabs[at]]
        slopes, unit, constant = self._slab(block.slabs[at])
        numbers, scale = problem.log.whole(transition)
        after, before = numbers[: len(normal)], numbers[len(normal) :]
        known = Fraction(
            rational.sparse_dot(normal, after) - rational.sparse_dot(constant, before), scale
        )
        return Row(slopes @ before * Fraction(1, unit * scale), known - upper, known - lower)


def parts(problem: Problem) -> list[Part]:
    """The split is the floating-point side's. It must leave nothing out."""
    blocks = problem.knowledge.blocks
    for field, count in [
        ("parameters", len(problem.prior.lower)),
        ("relations", len(problem.prior.relations)),
        ("slabs", len(problem.slabs)),
    ]:
        if sorted(i for block in blocks for i in getattr(block, field)) != list(range(count)):
            raise RuntimeError(f"the blocks do not share out the {field}")
    return [Part(problem, block) for block in blocks]
