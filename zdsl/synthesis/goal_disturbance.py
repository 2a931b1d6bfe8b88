"""The goal `maximize disturbance`: the largest factor on W, for the log and the future alike.

A larger factor lets more plants explain the log and pushes harder, so the best rate grows with
it. Below some factor no plant explains the log at all. The search brackets the largest factor
that is not too large, and closes in by false position.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from zdsl import rational, runtime
from zdsl.consistency import require_consistent_prior, require_plants
from zdsl.errors import ModelError
from zdsl.problem import Problem
from zdsl.synthesis.frame import Frame
from zdsl.synthesis.goal_rate import pursue as meet_rate
from zdsl.synthesis.master import HEADROOM, Request
from zdsl.synthesis.methods import choose
from zdsl.synthesis.verdict import Answer

_PRECISION = 1e-6


def pursue(problem: Problem, method_name: str) -> tuple[Problem, Answer]:
    require_consistent_prior(problem)
    asked = Fraction(1) if problem.goal.rate is None else problem.goal.rate
    problem = replace(problem, goal=replace(problem.goal, rate=asked))
    frame = Frame(replace(problem, log=None))
    push = float(frame.pushes.max())
    if not push > 0:
        hint = "Give a disturbance a range, as in `w in [-1, 1]`, and use it in an equation."
        raise ModelError("there is no disturbance to maximise", problem.goal.span, hint)

    def excess(scale: float) -> float:
        """How far the best rate is above the goal; minus infinity if no plant is left."""
        runtime.tick(f"trying {scale:.6g} times the disturbance")
        trial = problem.with_disturbance_scale(rational.decimal(scale))
        if trial.plants.is_empty():
            return -math.inf
        frame = Frame(trial)
        best = choose(method_name, frame).design(frame, Request(polish=False)).best
        return best - float(asked) + 2 * HEADROOM + frame.margin

    low, high = 0.0, 1.001 / push  # at ``high`` the disturbance alone crosses the set
    below, above = excess(low), excess(high)
    floor, moved = high * 1e-12, 0
    while below <= 0 < above and high - low > _PRECISION * high and high > floor:
        share = below / (below - above) if math.isfinite(below - above) else 0.5
        middle = low + (high - low) * min(max(share, 1e-3), 1 - 1e-3)
        middle = rational.rounded(middle, 1e-3 * (high - low))
        value = excess(middle)
        # Halving the end that stays keeps false position from creeping (the Illinois rule).
        if value <= 0:
            low, below, above, moved = middle, value, above / (2 if moved < 0 else 1), -1
        else:
            high, above, below, moved = middle, value, below / (2 if moved > 0 else 1), 1

    if low > 0 and -math.inf < below <= 0:
        scaled, answer = meet_rate(
            problem.with_disturbance_scale(rational.decimal(low)), method_name
        )
        if not answer.result.safe:
            return scaled, answer
        short = ("This is less than the disturbance that the model declares.",) * (low < 1)
        return scaled, replace(
            answer, result=replace(answer.result, disturbance_scale=low, warnings=short)
        )
    if high > 1 and below == -math.inf:
        require_plants(problem)
    least = 0.0 if below > 0 else high
    scaled, answer = meet_rate(problem.with_disturbance_scale(rational.decimal(least)), method_name)
    if answer.result.safe:  # within the search's margin of the goal
        return scaled, replace(answer, result=replace(answer.result, disturbance_scale=least))
    note = f" That is at {least:.4g} times the declared disturbance, the least that is possible."
    return scaled, replace(
        answer, result=replace(answer.result, message=answer.result.message + note)
    )
