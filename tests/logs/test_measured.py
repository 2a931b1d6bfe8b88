"""Logs from real rigs, against Python's own csv module."""

import csv
from fractions import Fraction

import pytest

from tests.helpers import MEASURED, needs_measured_logs

# The file, its statements, its columns for x and u, its step, and its count of rows.
LOGS = [
    ("tclab_two_steps.txt", 'x from "Temperature 1"; u from "heater 1"; time "Time"', 3, 1, 1, 599),
    ("tclab_random_steps.txt", 'x from column 4; u from "Heater 1"; time "Time"', 3, 1, 3, 201),
    ("tclab_sine.csv", 'x from "T1"; u from "Q1"; time "Time"', 1, 3, 1, 901),
    ("micromouse.csv", 'x from "leftSpeed"; u from "leftCommand"; time "time"', 2, 3, 0.011, 748),
    ("hydraulic_motor.csv", "x from column 3; u from column 2; time column 1", 2, 1, 0.02, 15_246),
]


@needs_measured_logs
@pytest.mark.parametrize(("name", "data", "x", "u", "step", "count"), LOGS)
def test_every_row_is_read_and_jitter_is_no_gap(name, data, x, u, step, count, read, refusal):
    content = (MEASURED / name).read_bytes()
    rows = list(csv.reader(content.decode().splitlines()))[-count:]
    log = read(content, f"; {data}", sample=step)
    assert (len(log), log.lost_to_gaps) == (count - 1, 0)
    assert log.tables[0].values.tolist() == [[float(row[x]), float(row[u])] for row in rows]
    assert log.tables[0].exact(count - 1) == [Fraction(rows[-1][x]), Fraction(rows[-1][u])]
    assert "but `sample` is" in refusal(content, f"; {data}", sample=step * 1.05)
