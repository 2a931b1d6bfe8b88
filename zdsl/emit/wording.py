"""The sentences and numbers that every kind of report shares, as plain text."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import PurePath

from zdsl.errors import counted, listing
from zdsl.problem import Problem
from zdsl.rational import decimal
from zdsl.result import Result, Witness

VERDICTS = {"safe": "SAFE", "infeasible": "INFEASIBLE", "not_found": "NOT FOUND"}


def figure(value: float, digits: int = 4) -> str:
    """A number for reading. Whole parts are never cut off."""
    size = abs(value)
    whole = len(str(int(size))) if 1 <= size < 1e7 else 0
    return f"{value + 0.0:.{max(digits, whole)}g}"


def span_of(lower: float, upper: float) -> str:
    """An interval, with digits enough to tell its ends apart."""
    if lower == -math.inf and upper == math.inf:
        return "free"
    size, width = max(abs(lower), abs(upper)), upper - lower
    if width <= 1e-7 * size < math.inf:
        return figure((lower + upper) / 2, 7)
    digits = max(4, 2 + math.ceil(math.log10(size / width))) if width < math.inf else 4
    return f"[{figure(lower, digits)}, {figure(upper, digits)}]"


def rate(result: Result) -> str:
    return "no λ" if result.lambda_ is None else f"λ = {result.lambda_:.10g}"


def values(named: Mapping[str, float], most: int = 12) -> str:
    return listing((f"{name} = {figure(value, 5)}" for name, value in named.items()), most)


def control_law(result: Result) -> list[str]:
    """One line for each input."""
    if result.gain is None or result.offset is None:
        return []
    errors = [
        f"({name} {'-' if center > 0 else '+'} {figure(abs(center), 12)})" if center else name
        for name, center in zip(result.states, result.center, strict=True)
    ]
    lines = []
    for name, offset, gains in zip(result.inputs, result.offset, result.gain, strict=True):
        terms = [figure(offset, 7)] * bool(offset)
        terms += [f"{figure(g, 7)}*{error}" for g, error in zip(gains, errors, strict=True) if g]
        lines.append(f"{name} = {' + '.join(terms).replace('+ -', '- ') or 0}")
    return lines


def guarantee(problem: Problem, result: Result) -> str:
    limits = " and the inputs keep their limits" if len(problem.limits) else ""
    where = "the safe set" if result.volume is None else "the region"
    return (
        f"From anywhere in {where}, the next state lies in that set shrunk by λ about "
        f"{center(problem)}. So the state never leaves it{limits}."
    )


def details(problem: Problem, result: Result) -> list[str]:
    """What a safe result adds to its guarantee."""
    lines = []
    if result.volume is not None and result.invariant_set:
        share = result.volume_share
        rows = counted(len(result.invariant_set.bounds), "inequality").replace("ys", "ies")
        lines.append(
            f"The region has {rows} and the volume {figure(result.volume)}"
            + (f", which is {100 * share:.4g} % of the safe set." if share else ".")
        )
    if result.message:
        lines.append(result.message)
    if result.disturbance_scale is not None:
        scale = result.disturbance_scale
        lines.append(f"It holds for up to {scale:.7g} times the declared disturbance.")
    if problem.is_continuous:
        lines.append(
            f"The claim is for the sample instants, {result.sample:g} apart, with the input held; "
            "between them the state may pass a limit."
        )
    if result.remainder_share is not None:
        lines.append(
            f"The equations are enclosed to first order in the parameters; "
            f"{100 * result.remainder_share:.2g} % of the plant's uncertainty is remainder."
        )
    lines.append(checked(result))
    return lines + ([on_true_plant(result)] if result.true_lambda is not None else [])


def checked(result: Result) -> str:
    if result.proved:
        return "Proved exactly, in rational arithmetic."
    return "Checked in floating point. --prove or `zdsl verify` proves it exactly."


def broken_line(case: Witness) -> str:
    return case.statement if case.line is None else f"line {case.line}, {case.statement}"


def on_true_plant(result: Result) -> str:
    assert result.true_lambda is not None
    outcome = "stays safe" if result.true_lambda <= 1 else "is NOT safe"
    reached = f"λ = {result.true_lambda:.6f}"
    return f"On the true plant, which the design never saw, it {outcome}: {reached}."


def center(problem: Problem) -> str:
    if not any(problem.center):
        return "the origin"
    point = values(dict(zip(problem.states, map(float, problem.center), strict=True)))
    return point + (" (chosen by zdsl; set it with `around`)" if problem.center_is_chosen else "")


def disturbance(problem: Problem) -> str:
    """The disturbance's ranges; names with the same range share one mention."""
    by_range: dict[str, list[str]] = {}
    for name, ends in zip(problem.disturbance.names, problem.disturbance.ranges(), strict=True):
        lower, upper = map(float, ends)
        words = f"in {span_of(lower, upper)}" if lower < upper else f"= {figure(lower)}"
        by_range.setdefault(words, []).append(name)
    text = listing((f"{listing(names, 4)} {words}" for words, names in by_range.items()), 6)
    tied = any(len(summand.indices) > 1 for summand in problem.disturbance.summands)
    return text + (", tied together as declared" if tied else "")


def log(problem: Problem) -> str:
    if (data := problem.log) is None:
        return "none"
    names = listing((PurePath(table.name).name for table in data.tables), 3)
    text = f"{counted(len(data), 'transition')} from {names}"
    if any(table.is_simulated for table in data.tables):
        text += " (simulated, not measured)"
    if data.every > 1:
        text += f", one every {data.every} rows"
    if data.input_changes:
        text += f"; {counted(data.input_changes, 'window')} left out because an input changed"
    if data.lost_to_gaps:
        text += f"; {counted(data.lost_to_gaps, 'transition')} left out at gaps in the log"
    return text


def assumptions(problem: Problem, result: Result) -> list[str]:
    lines = ["The plant follows the model's equations throughout the set"]
    if problem.prior.names:
        lines[0] += ", with constant parameters" + " inside the prior" * problem.uses_prior
    when = "in the log and from now on" if problem.log else "at all times"
    if not problem.disturbance.names:
        lines.append("There is no disturbance")
    elif result.disturbance_scale is None:
        lines.append(f"The disturbance keeps to {disturbance(problem)}, {when}")
    else:
        scaled = problem.with_disturbance_scale(decimal(result.disturbance_scale))
        factor = f"{result.disturbance_scale:.7g} times the declared set"
        lines.append(f"The disturbance keeps to {factor} ({disturbance(scaled)}), {when}")
    if problem.log_errors:
        errors = listing((f"{s} by {figure(float(e))}" for s, e in problem.log_errors.items()), 6)
        lines.append(f"The log's measurements are off at most: {errors}")
    lines.append("The controller sees the true state and acts without delay")
    return [line + "." for line in lines]


def witness(case: Witness) -> list[tuple[str, str]]:
    """Labelled parts of a step that breaks a line."""
    parts = [
        ("at the state", case.state),
        ("with the input", case.input),
        ("under the plant", case.parameters),
        ("and the disturbance", case.disturbance),
        ("the next state is", case.next_state),
    ]
    return [(label, values(named)) for label, named in parts if named]
