import pickle

import pytest

from tests.helpers import scalar
from zdsl.sweep.grid import read_grid
from zdsl.sweep.solving import prepare, solve_point
from zdsl.sweep.values import expand


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.04", ["0.04"]),
        ("8..11", ["8", "9", "10", "11"]),
        ("0.1..0.35:0.1", ["0.1", "0.2", "0.3"]),
        ("0.1..-0.1:-0.1", ["0.1", "0", "-0.1"]),
        ("1e-3..2e-3:1e-3, 5", ["0.001", "0.002", "5"]),
        ("1..2,2.0,2..3", ["1", "2", "3"]),
        ("[[1, 2], [3, 4]], sqrt(2)", ["[[1, 2], [3, 4]]", "sqrt(2)"]),
        (f"1..1.{'0' * 39}1:1e-40", ["1", f"1.{'0' * 39}1"]),
    ],
)
def test_lists_and_ranges_are_exact(text, values):
    assert expand("b", text) == values


def test_the_first_constant_changes_slowest_and_a_single_value_is_no_axis():
    grid = read_grid({"b": "1,2", "c": "3"}, priors="on,off")
    assert grid.axes == ["b", "--prior"]
    assert [(p.at("b"), p.at("c"), p.prior) for p in grid] == [
        (b, "3", prior) for b in "12" for prior in (True, False)
    ]


def test_a_pickled_point_gives_the_same_row_without_the_model_file(write):
    path, grid = write(scalar()), read_grid({})
    job, (point,) = prepare(path, grid), grid
    row = solve_point(job, point)
    path.unlink()
    again = solve_point(*pickle.loads(pickle.dumps((job, point))))
    assert row.safe
    assert pickle.loads(pickle.dumps(again)) == row
    assert {point: row}[again.point] is row
