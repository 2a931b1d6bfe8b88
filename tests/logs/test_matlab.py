import io
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

import zdsl

SIGNALS = {"x": [0.1, 3, 5], "u": [2, 4]}
STEPS = [[0.1, 2, 3], [3, 4, 5]]
MATRIX = np.array([[0.1, 2], [3, 4], [5, 6]])


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "data"),
    [
        (mat(SIGNALS | {"note": "text", "Ts": 0.1, "A": np.eye(2)}), ""),
        (mat(SIGNALS, oned_as="column", do_compression=True), ""),
        (mat(SIGNALS, format="4"), ""),
        (mat({"run": SIGNALS}), ""),
        (mat({"run": SIGNALS}), '; x from "run.x"; u from "run.u"'),
        (mat({"t": [0, 1, 2], "y": MATRIX}), '; x from column 1; u from column 2; time "t"'),
        (mat({"y": MATRIX}), '; x from "y[1]"; u from "y(2)"'),
        (b" 1.0e-01 2\n 3 4\n 5 6\n", "; x from column 1; u from column 2"),
    ],
    ids=range(8),
)
def test_the_same_numbers(content, data, steps):
    assert steps(content, data, "run.mat") == STEPS


def test_a_vector_state_lies_along_the_side_of_its_size(write):
    model = 'system { state x[2]; next(x) = x/2 }\nsafe { x in [-1, 1] }\ndata { file "run.mat" }'
    for matrix in (MATRIX, MATRIX.T):
        write(mat({"x": matrix}), "run.mat")
        assert zdsl.load(write(model))._problem.log.after.tolist() == [[3, 4], [5, 6]]
    write(mat({"x": MATRIX[:2]}), "run.mat")
    with pytest.raises(zdsl.ModelError, match="may run either way"):
        zdsl.load(write(model))


def test_a_jump_in_time(read):
    content = mat({"t_ms": [0, 10, 30, 40], "x": [1, 2, 3, 4], "u": [0, 0, 0]})
    log = read(content, '; time "t_ms"', "run.mat", sample=0.01)
    assert (log.after.tolist(), log.lost_to_gaps) == ([[2], [4]], 1)


@pytest.mark.parametrize(
    ("content", "data", "words"),
    [
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64" + bytes(500), "", "'-v7'"),
        (b"# Created by Octave 9\n# name: x\n1\n2\n", "", "Octave's text format"),
        (mat(SIGNALS)[:150], "", "as a MATLAB file"),
        (mat({"x": [1, 2]}), "", "Its columns are: x"),
        (mat({"x": [1, np.nan, 2], "u": [1, 1]}), "", "is nan"),
        (mat({"x": [1, 2, 3, 4], "u": [1, 1]}), "", "u has 2 samples"),
        (mat(SIGNALS | {"t": [0, 1]}), '; time "t"', "not 3 finite times"),
        (mat({"y": MATRIX.T}), "; x from column 1; u from column 2", "may run either way"),
        (mat(SIGNALS), "; x from column 1; u from column 2", "just one matrix"),
        (mat({"note": "text"}), "", "no real vector"),
    ],
    ids=range(10),
)
def test_refused(content, data, words, refusal):
    assert words in refusal(content, data, "run.mat")


def test_the_libraries_for_other_formats_load_only_on_demand():
    code = "import sys, zdsl.logs.reading; assert not {'openpyxl', 'scipy.io'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
