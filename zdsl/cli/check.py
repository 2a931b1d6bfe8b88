"""Read and compile a model, and say what was understood."""

from __future__ import annotations

import argparse

from zdsl.cli import shared
from zdsl.errors import listing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_no_prior(parser)


def run(options: argparse.Namespace) -> int:
    with shared.working():
        problem = shared.load_model(options)._problem

        from zdsl import consistency
        from zdsl.advice import coverage, floor
        from zdsl.emit import terminal

        consistency.require_plants(problem)
        loose = [problem.prior.names[i] for i in consistency.unbounded_parameters(problem)]
        notes = [f"The exact method needs bounds on {listing(loose)}."] if loose else []
        ranges = consistency.parameter_ranges(problem)
        notes += coverage.about_model(problem)
        needs = floor.needs(problem)
    terminal.show(terminal.understood(problem, ranges, needs, notes))
    return 0
