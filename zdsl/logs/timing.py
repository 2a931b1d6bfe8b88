"""What a time column says: the log's step, and where the rows do not keep to it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from zdsl.arrays import Array
from zdsl.errors import ModelError
from zdsl.logs.table import Clock, Table
from zdsl.logs.times import MODEL_UNIT, SECONDS

JITTER = 0.1
"""A transition is a gap if its duration is off by more than this share."""
DRIFT = 0.02
"""The mean duration may differ from `sample`, or from another file's, by this share."""
_ROUNDING = 1e-6


def on_time(table: Table, starts: Array, every: int) -> Array:
    """For each window, whether its rows follow each other with none missing."""
    if table.clock is None or not len(starts):
        steady, lasts = np.diff(table.lines) <= table.spacing, np.True_
    else:
        times, (step, _) = table.clock.times, _step(table, table.clock)
        steady = np.abs(np.diff(times) / step - 1) < 0.5
        durations = times[starts + every] - times[starts]
        lasts = np.abs(durations / (every * step) - 1) <= JITTER + _ROUNDING
    return np.asarray(steady[: len(starts) * every].reshape(-1, every).all(axis=1) & lasts)


def require_one_rate(tables: Sequence[Table], every: int, sample: Fraction | None) -> None:
    """Every log must keep to ``sample`` or, without one, to the step of the first."""
    expected, source = (float(sample), "`sample` is") if sample else (0.0, "")
    for table in tables:
        if (clock := table.clock) is None or len(clock.times) < 2:
            continue
        step, count = _step(table, clock)
        duration = every * step * SECONDS.get(clock.unit or "", 1)
        if not expected:
            expected, source = duration, f"in '{table.name}' it takes"
        if abs(duration / expected - 1) > max(DRIFT, JITTER / count) + _ROUNDING:
            unit = " s" if clock.unit in SECONDS else ""
            what = "a row" if every == 1 else f"a transition of {every} rows"
            cause = f"in '{table.name}' {what} takes {duration:.4g}{unit}, "
            cause += f"but {source} {expected:.6g}"
            hint = "Logs of one model need one rate, and one unit of time."
            if sample:
                hint = _way_out(clock, duration, expected, every)
            raise ModelError(cause, clock.span, hint)


def _way_out(clock: Clock, duration: float, sample: float, every: int) -> str:
    rows = round(sample * every / duration)
    hint = f"Write `sample {duration:.4g}`"
    if rows and abs(rows * duration / every / sample - 1) <= DRIFT:
        hint += f", or `every {rows}`"
    if clock.unit is None:
        return f"{hint}. If the times are not in seconds, add their unit to `time`, as in `in ms`."
    if SECONDS.get(clock.unit, 1) != 1:
        hint += f". If `sample` is in {clock.unit} too, add `in {MODEL_UNIT}` to `time`"
    return hint + "."


def _step(table: Table, clock: Clock) -> tuple[float, int]:
    """The mean of the steps near the median one, and their count."""
    steps = np.diff(clock.times)
    forward = steps[steps > 0]
    median = float(np.quantile(forward, 0.5, method="lower")) if len(forward) else np.inf
    # Many short steps mean that the median may be two steps, or a tick of a clock that is too slow.
    short = np.flatnonzero(steps < 0.75 * median)
    if len(short) > max(1, len(steps) / 4):
        row = short[0]
        how = (
            "goes back" if steps[row] < 0 else "moves by a short step" if steps[row] else "repeats"
        )
        cause = f"the time in '{table.name}' has no steady step: it {how} on line "
        cause += f"{table.lines[row + 1]}, and {len(short):,} of {len(steps):,} steps fall short"
        hint = "The rows must be in order and evenly spaced, with times fine enough to show it."
        raise ModelError(cause, clock.span, hint)
    if not len(forward):
        cause = f"the time in '{table.name}' never advances from one row to the next"
        raise ModelError(cause, clock.span, "Name the column that holds each row's time.")
    close = steps[np.abs(steps / median - 1) <= 2.5 * JITTER]
    return float(close.mean()), len(close)
