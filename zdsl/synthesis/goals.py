"""The table of goals, and the entry to synthesis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from zdsl.consistency import parameter_ranges
from zdsl.errors import ModelError
from zdsl.lp.external import require_solver
from zdsl.problem import Problem
from zdsl.synthesis import goal_disturbance, goal_rate, methods
from zdsl.synthesis.verdict import Answer

GOALS: dict[str, Callable[[Problem, str], tuple[Problem, Answer]]] = {
    "lambda": goal_rate.pursue,
    "disturbance": goal_disturbance.pursue,
}


def synthesize(problem: Problem, method: str) -> Answer:
    methods.require_known(method)
    require_solver()
    if problem.goal.kind not in GOALS:
        raise ModelError("this goal is not supported", problem.goal.span)
    # A copy has no warm starts, so the answer does not depend on what was solved before.
    solved, answer = GOALS[problem.goal.kind](replace(problem), method)
    result = replace(
        answer.result,
        parameters=parameter_ranges(solved),
        warnings=answer.result.warnings + problem.warnings,
        constants=problem.constants,
        uses_prior=problem.uses_prior,
    )
    return replace(answer, result=result)
