"""Putting an answer of synthesis to the exact proof."""

from __future__ import annotations

from dataclasses import replace

from zdsl.consistency import unbounded_parameters
from zdsl.errors import OutOfTime
from zdsl.problem import Problem
from zdsl.proof.check import check
from zdsl.proof.claim import Verdict
from zdsl.proof.reading import ResultFile
from zdsl.result import Result
from zdsl.synthesis.verdict import Answer


def certified(problem: Problem, answer: Answer, prove: bool | None) -> Result:
    """``prove`` None runs the proof where it is cheap. A proof that fails is never safe."""
    result = answer.result
    # Floating point cannot tell whether a gain ignores an unbounded parameter, or nearly does.
    required = prove or (result.safe and bool(unbounded_parameters(problem)))
    if not required and (prove is False or not _is_cheap(problem)):
        return result
    try:
        return _proved(problem, result) if result.safe else _rescued(problem, answer)
    except OutOfTime:
        if required:
            raise
        return result


def _is_cheap(problem: Problem) -> bool:
    log = problem.log
    if log is None:
        return len(problem.states) <= 8
    is_slow = len(log) > 10_000 and any(table.is_simulated for table in log.tables)
    return len(problem.states) <= 4 and len(problem.prior.lower) <= 100 and not is_slow


def _proved(problem: Problem, result: Result) -> Result:
    verdict = _verdict(problem, result)
    if not verdict.proved and (result.lambda_ or 0) < (verdict.lambda_ or 0) <= _goal(problem):
        result = replace(result, lambda_=verdict.lambda_)
        verdict = _verdict(problem, result)
    if verdict.proved:
        return replace(result, proved=True)
    return replace(
        result,
        status="not_found",
        lambda_=verdict.lambda_,
        gain=None,
        offset=None,
        invariant_set=None,
        disturbance_scale=None,
        volume=None,
        volume_share=None,
        message=f"The controller that was found failed the exact proof. {verdict.message}",
        hints=("Try another --solver, give every parameter a range, or leave more room.",),
        witness=verdict.witness,
    )


def _rescued(problem: Problem, answer: Answer) -> Result:
    """A controller that meets the goal with nothing to spare is safe only if it is proved."""
    for controller in answer.on_the_edge if problem.goal.kind == "lambda" else ():
        result = replace(
            answer.result,
            status="safe",
            lambda_=_goal(problem),
            gain=controller.gain,
            offset=controller.offset,
            invariant_set=controller.certified,
            message="",
            hints=(),
            witness=None,
        )
        claim = ResultFile.parse(result.to_json(), "the result").claim(problem)
        if (verdict := check(problem, replace(claim, rate=None))).proved:
            return _proved(problem, replace(result, lambda_=verdict.lambda_))
    return answer.result


def _goal(problem: Problem) -> float:
    return 1.0 if problem.goal.rate is None else float(problem.goal.rate)


def _verdict(problem: Problem, result: Result) -> Verdict:
    """The proof reads the result as it is written, as `zdsl verify` does."""
    return check(problem, ResultFile.parse(result.to_json(), "the result").claim(problem))
