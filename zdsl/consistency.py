"""Whether any plant agrees with the prior and the log, and what the log says of each parameter."""

from __future__ import annotations

import math
from dataclasses import replace

from zdsl.advice import inputs, optional
from zdsl.advice.contradiction import explain
from zdsl.errors import ModelError, listing
from zdsl.problem import Problem
from zdsl.result import ParameterRange


def require_consistent_prior(problem: Problem) -> None:
    prior = problem.prior
    for block in replace(problem, log=None).knowledge.blocks if prior.relations else ():
        if block.domain.point is None:
            own = [index for index in block.parameters if index < len(prior.names)]
            cause = f"the prior on {listing(prior.names[i] for i in own)} contradicts itself"
            hint = "No values meet all of its ranges and relations. Correct or remove one."
            raise ModelError(cause, prior.spans[own[0]], hint)


def require_plants(problem: Problem) -> None:
    """With no plant, every gain would be safe for all of them. That must be an error."""
    require_consistent_prior(problem)
    if not problem.plants.is_empty():
        return
    assert problem.log
    empty = [block for block in problem.knowledge.blocks if block.domain.point is None]
    normals = [problem.slabs[slab].normal for block in empty for slab in block.slabs]
    states = [name for i, name in enumerate(problem.states) if any(n[i] for n in normals)]
    cause = f"the log contradicts the assumptions: no plant explains {listing(states)}"
    plain = "Widen the disturbance or the prior, and check the columns and their units."
    raise ModelError(cause, problem.log.span, "\n".join(explain(problem)) or plain)


def unbounded_parameters(problem: Problem) -> list[int]:
    """The parameters in the equations that neither the prior nor the log bounds."""
    lower, upper = problem.knowledge.parameters.rough_hull()
    used = {term.parameter for term in problem.dynamics.terms}
    return [i for i in sorted(used) if upper[i] - lower[i] == math.inf]


def require_bounded(problem: Problem) -> None:
    if loose := unbounded_parameters(problem):
        names = [problem.prior.names[index] for index in loose]
        source = "the log leaves" if problem.log else "there is no log, which leaves"
        richer = "log an experiment in which every state and input varies on its own"
        hint = f"Give a range, as in `{names[0]} in [-1, 1]`, or {richer}."
        if not problem.uses_prior:
            hint = f"Leave out --no-prior, or {richer}."
        with optional():
            if idle := inputs.unexcited(problem):
                hint += f"\n{inputs.never_excites(idle)}. An input that is not used can be removed."
        cause = f"{source} these parameters unbounded: {listing(names)}"
        raise ModelError(cause, problem.prior.spans[loose[0]], hint)


def parameter_ranges(problem: Problem) -> tuple[ParameterRange, ...]:
    before, after = _ranges(replace(problem, log=None)), _ranges(problem)
    return tuple(ParameterRange(n, before[i], after[i]) for i, n in enumerate(problem.prior.names))


def _ranges(problem: Problem) -> dict[int, tuple[float, float]]:
    return {
        int(index): (float(lower), float(upper))
        for block in problem.knowledge.blocks
        for index, lower, upper in zip(block.parameters, *block.domain.hull, strict=True)
    }
