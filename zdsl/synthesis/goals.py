"""The table of goals, and the entry to synthesis."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from zdsl import runtime
from zdsl.advice.coverage import about_result
from zdsl.consistency import parameter_ranges
from zdsl.lp.external import require_solver
from zdsl.problem import Problem
from zdsl.synthesis import goal_disturbance, goal_rate, goal_region, methods
from zdsl.synthesis.remainder import remainder_share
from zdsl.synthesis.verdict import Answer

GOALS: dict[str, Callable[[Problem, str], tuple[Problem, Answer]]] = {
    "lambda": goal_rate.pursue,
    "disturbance": goal_disturbance.pursue,
    "region": goal_region.pursue,
}


def synthesize(problem: Problem, method: str) -> tuple[Problem, Answer]:
    """The answer, and the problem as it was solved: with its warm starts and its disturbance."""
    methods.require_known(method)
    require_solver()
    # A copy has no warm starts, so the answer does not depend on what was solved before.
    solved, answer = GOALS[problem.goal.kind](replace(problem), method)
    # A search for a region uses up its time limit, and has an answer all the same.
    with runtime.overtime() if problem.goal.kind == "region" else nullcontext():
        return solved, _completed(solved, answer)


def _completed(solved: Problem, answer: Answer) -> Answer:
    problem = solved
    result = replace(
        answer.result,
        parameters=parameter_ranges(solved),
        warnings=answer.result.warnings + problem.warnings + about_result(problem, answer.result),
        constants=problem.constants,
        uses_prior=problem.uses_prior,
        **problem.origin._asdict(),
        sample=None if problem.sample is None else float(problem.sample),
    )
    return replace(answer, result=replace(result, remainder_share=remainder_share(problem, result)))
