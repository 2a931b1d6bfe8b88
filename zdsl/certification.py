"""Putting an answer of synthesis to the exact proof."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from zdsl.errors import OutOfTime
from zdsl.problem import Problem
from zdsl.proof.check import check
from zdsl.proof.claim import Verdict
from zdsl.proof.reading import ResultFile
from zdsl.rational import floats
from zdsl.result import Result
from zdsl.synthesis.verdict import Answer


def certified(problem: Problem, answer: Answer, prove: bool | None) -> Result:
    """``prove`` None runs the proof where it is cheap. A proof that fails is never safe."""
    result = answer.result
    required = prove or (result.safe and _is_delicate(problem, result))
    if not required and (prove is False or not _is_cheap(problem)):
        return result
    try:
        if not result.safe:
            return _rescued(problem, answer)
        verdict = _verdict(problem, result)
    except OutOfTime:
        if required:
            raise
        return result
    return _judged(problem, result, verdict)  # past a failed proof, there is no way back


def _is_delicate(problem: Problem, result: Result) -> bool:
    """Whether rounding could use up the margin that synthesis leaves on λ, or the log's slack.

    That takes terms that are huge and cancel, or a parameter with no bound.
    """
    certified, log, center = result.invariant_set, problem.log, result.center
    assert certified
    assert result.gain is not None
    assert result.offset is not None
    reach = np.abs(certified.interval_hull() - center).max(axis=0)
    inputs = np.abs(result.offset) + np.abs(result.gain) @ reach
    signals = np.concatenate([np.abs(center) + reach, inputs, [1.0]])
    room = certified.bounds - certified.normals @ center
    with np.errstate(invalid="ignore"):
        rounding = 4e-16 * len(signals) * problem.knowledge.magnitudes()
        is_clear = (np.abs(certified.normals) @ rounding @ signals <= 1e-9 * room).all()
        if log:
            logged = np.maximum(log.before.max(axis=0), -log.before.min(axis=0))
            is_clear &= (rounding @ logged <= floats(log.margin)).all()
    return not is_clear


def _is_cheap(problem: Problem) -> bool:
    log = problem.log
    if log is None:
        return len(problem.states) <= 8
    is_slow = len(log) > 10_000 and any(table.is_simulated for table in log.tables)
    return len(problem.states) <= 4 and len(problem.prior.lower) <= 100 and not is_slow


def _judged(problem: Problem, result: Result, verdict: Verdict) -> Result:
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
            result = replace(result, lambda_=verdict.lambda_)
            return _judged(problem, result, _verdict(problem, result))
    return answer.result


def _goal(problem: Problem) -> float:
    return 1.0 if problem.goal.rate is None else float(problem.goal.rate)


def _verdict(problem: Problem, result: Result) -> Verdict:
    """The proof reads the result as it is written, as `zdsl verify` does."""
    return check(problem, ResultFile.parse(result.to_json(), "the result").claim(problem))
