from fractions import Fraction

import numpy as np
import pytest

import zdsl
from tests.helpers import scalar


def pairs(log):
    return np.column_stack([log.before[:, :-1], log.after]).tolist()


def test_no_transition_spans_two_files(write):
    write("x,u\n1,2\n3,\n", "a.csv")
    write("u,note,x\n4,hi,5\n6,,7\n", "b.csv")
    log = zdsl.load(write(scalar(rest='data { file "a.csv"; file "b.csv" }')))._problem.log
    assert pairs(log) == [[1, 2, 3], [5, 4, 7]]


def test_every_leaves_out_windows_in_which_an_input_changes():
    columns = {"x": np.arange(8.0), "u": [1, 1, 1, 2, 3, 3, 9]}
    log = zdsl.loads(scalar(rest="data { every 2 }"), log=columns)._problem.log
    assert pairs(log) == [[0, 1, 2], [4, 3, 6]]
    assert log.input_changes == 1


def test_decimals_are_kept_as_written(write):
    write("x,u\n2.108999999999999986e+01,0.1\n3,\n", "a.csv")
    before, after = zdsl.load(write(scalar(rest='data { file "a.csv" }')))._problem.log.exact(0)
    assert before.tolist() == [Fraction("21.08999999999999986"), Fraction(1, 10), 1]
    assert after.tolist() == [3]


@pytest.mark.parametrize("cell", ["NaN", "nan", "inf", "1e999999999", "1_0", "abc"])
def test_a_cell_that_is_no_number_is_shown(cell, write):
    write(f"x,u\n1,2\n{cell},1\n3,\n", "a.csv")
    with pytest.raises(zdsl.ModelError, match=rf"a.csv:3:1: error: '{cell}'"):
        zdsl.load(write(scalar(rest='data { file "a.csv" }')))


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ({"x": [1, 2]}, "no array of samples for 'u'"),
        (np.zeros((3, 2)), "no array of samples for 'x'"),
        ({"x": [1, np.nan, 2], "u": [1, 1]}, r"x\[1\] is nan"),
        ({"x": [1, 2, 3], "u": [1]}, "u has 1 samples and x has 3"),
        ({"x": [1, 2j], "u": [1]}, "real numbers"),
        ({"x": [], "u": []}, "no transition"),
    ],
)
def test_bad_arrays(log, words):
    with pytest.raises(zdsl.ModelError, match=words):
        zdsl.loads(scalar(), log=log)
