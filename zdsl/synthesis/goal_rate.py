"""The goals `minimize lambda` and `lambda = …`."""

from __future__ import annotations

from zdsl.consistency import require_plants
from zdsl.problem import Problem
from zdsl.synthesis.frame import Frame
from zdsl.synthesis.master import Request
from zdsl.synthesis.methods import choose
from zdsl.synthesis.verdict import Answer, judge


def pursue(problem: Problem, method_name: str) -> tuple[Problem, Answer]:
    require_plants(problem)
    frame, asked = Frame(problem), problem.goal.rate
    method = choose(method_name, frame)
    design = method.design(frame, Request(None if asked is None else float(asked)))
    return problem, judge(frame, method, design, asked)
