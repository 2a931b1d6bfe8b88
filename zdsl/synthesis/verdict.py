"""From a method's design to a Result: the last check of a controller, or why there is none."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from zdsl import rational, runtime
from zdsl.arrays import Array
from zdsl.lp.program import Program
from zdsl.result import Result
from zdsl.sets.polytope import Polytope
from zdsl.synthesis import failure
from zdsl.synthesis.frame import Controller, Frame
from zdsl.synthesis.master import Design
from zdsl.synthesis.methods import Method

EDGE = 1e-6
"""A best rate this close above the goal may be rounding, so it does not show infeasibility."""


class Candidate(NamedTuple):
    """A controller that floating point can neither accept nor reject."""

    gain: Array
    offset: Array
    certified: Polytope


@dataclass(frozen=True)
class Answer:
    result: Result
    program: Callable[[], Program]
    """The LP for --write-lp."""
    on_the_edge: tuple[Candidate, ...] = ()


def judge(frame: Frame, method: Method, design: Design, asked: Fraction | None) -> Answer:
    """``asked`` is the rate to meet; without one, any rate up to 1 is safe."""
    problem, controller = frame.problem, design.controller
    goal = 1.0 if asked is None else float(asked)
    is_whole = method.is_exact and problem.is_exact and not problem.fixed
    shown = is_whole and design.best > goal + EDGE + frame.margin + _from_slack(frame)
    result = Result(
        status="infeasible" if shown else "not_found",
        method=method.name,
        solver=runtime.solver(),
        lambda_=None,
        states=problem.states,
        inputs=problem.inputs,
        center=frame.center,
    )
    if controller is None:
        return Answer(failure.without_controller(result, frame, method), lambda: design.program)

    case = method.worst(frame, controller)
    bound = max(case.bound, 0.0 if method.is_exact else design.rate) + frame.margin
    result = replace(result, lambda_=rational.rounded_up(bound) if math.isfinite(bound) else None)
    if result.lambda_ is None or result.lambda_ > goal:
        result = failure.too_slow(result, frame, method, controller, case, goal)
    elif not _keeps_limits(frame, controller):
        result = failure.on_the_edge(result, "the input limits")
    else:
        result = replace(
            result,
            status="safe",
            gain=controller.gain,
            offset=controller.offset,
            invariant_set=frame.certified,
        )
    close = not result.safe and bound < goal + 2 * EDGE
    rounded = [frame.controller(frame.law(controller), step) for step in (1e-11, 1e-6, 1e-4)]
    edge = tuple(Candidate(each.gain, each.offset, frame.certified) for each in rounded if close)
    return Answer(result, lambda: design.program, edge)


def _from_slack(frame: Frame) -> float:
    """A generous estimate of what the log's slack adds to λ, which shows no infeasibility."""
    if (log := frame.problem.log) is None:
        return 0.0
    return 100 * float(
        (np.abs(frame.normals) @ (rational.floats(log.margin) / frame.state_scale)).max()
    )


def _keeps_limits(frame: Frame, controller: Controller) -> bool:
    limits, size = frame.problem.limits, frame.size
    gain, offset = rational.decimals(controller.gain), rational.decimals(controller.offset)
    at_center = np.concatenate([rational.decimals(frame.center), offset])
    for row, bound in zip(limits.normals, limits.bounds, strict=True):
        used = np.flatnonzero(row[size:])
        slope = rational.floats(row[:size] + row[size:][used] @ gain[used]) * frame.state_scale
        if not frame.polytope.support(slope) * (1 + frame.margin / 4) <= bound - row @ at_center:
            return False
    return True
