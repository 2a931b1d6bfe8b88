import json
import subprocess
import sys

import pytest

from tests.helpers import REFERENCE, needs_measured_logs, scalar

PAPER = REFERENCE / "paper.zsafe"


def test_the_report_fits_a_screen_and_speaks_in_the_users_names(zdsl_cli):
    run = zdsl_cli("solve", PAPER)
    assert (run.code, run.err) == (0, "")
    assert len(run.out.splitlines()) <= 30
    assert run.out.startswith("SAFE  λ = 0.77981")
    assert "u = 0.3746864*x1 - 0.6993077*x2" in run.out
    assert "a1 [0.6, 1] [0.79776, 0.8023]" in run.words
    assert "w1, w2 in [-0.04, 0.04]" in run.words


@needs_measured_logs
def test_a_measured_log(zdsl_cli):
    run = zdsl_cli("solve", REFERENCE / "tclab.zsafe")
    assert run.out.startswith("SAFE  λ = 0.9668")
    assert "14 transitions" in run.words
    assert "5 windows left out" in run.words
    assert "*(T1 - 45)" in run.out


def test_a_failure_names_the_line_the_state_and_the_plant(zdsl_cli):
    run = zdsl_cli("solve", REFERENCE / "prior_only.zsafe")
    assert run.code == 1
    for part in ("INFEASIBLE", "fails: abs(", "at the state x1 =", "plant a1 =", "maximize region"):
        assert part in run.words


def test_the_result_file(zdsl_cli, tmp_path):
    run = zdsl_cli("solve", PAPER, "--json", "-o", tmp_path / "new" / "folder")
    assert run.out == (tmp_path / "new" / "folder" / "result.json").read_text()
    expected = {
        "format": 1,
        "status": "safe",
        "method": "exact",
        "solver": "glpk",
        "lambda": pytest.approx(0.779813, abs=1e-6),
        "states": ["x1", "x2"],
        "inputs": ["u"],
        "gain": [pytest.approx([0.3746864, -0.6993077], abs=1e-6)],
        "offset": [0],
        "center": [0, 0],
        "invariant_set": {
            "H": [[0.2, 0.4], [-0.2, -0.4], [-0.15, 0.2], [0.15, -0.2]],
            "h": [1] * 4,
        },
    }
    assert {key: json.loads(run.out)[key] for key in expected} == expected


def test_a_free_parameter_keeps_the_json_strict(zdsl_cli):
    content = json.loads(zdsl_cli("solve", PAPER, "--json", "--no-prior").out)
    assert content["parameters"]["a1"]["before"] == [None, None]


@pytest.mark.parametrize(("setting", "status"), [("b=0.5", "infeasible"), ("b=0.001", "invalid")])
def test_an_earlier_controller_is_set_aside(setting, status, zdsl_cli, tmp_path):
    first = zdsl_cli("solve", PAPER, "--json", "-o", tmp_path).out
    zdsl_cli("solve", PAPER, "--set", setting, "-o", tmp_path)
    content = json.loads((tmp_path / "result.json").read_text())
    assert (content["status"], content.get("gain")) == (status, None)
    assert (tmp_path / "result.json.stale").read_text() == first


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "c=1"], "no such `const`"),
        (["--set", "b"], "NAME=VALUE"),
        (["--set", "b=1/0"], "division by zero"),
        (["--method", "exakt"], "Did you mean 'exact'"),
        (["--solver", "glkp"], "unknown solver"),
        (["--solver", "xpress"], "not installed"),
        (["--time-limit", "nan"], "positive"),
        (["--frobnicate"], "unrecognized"),
    ],
)
def test_a_wrong_call(arguments, words, zdsl_cli):
    run = zdsl_cli("solve", PAPER, "--json", *arguments)
    assert (run.code, json.loads(run.out)["status"]) == (2, "invalid")
    assert words in run.err


def test_running_out_of_time_is_not_infeasible(zdsl_cli):
    run = zdsl_cli("solve", PAPER, "--json", "--time-limit", "1e-9")
    assert (run.code, json.loads(run.out)["status"]) == (3, "failed")


def test_check_says_what_was_understood(zdsl_cli):
    run = zdsl_cli("check", REFERENCE / "coupled.zsafe")
    assert run.code == 0
    for part in ("States x1, x2", "u in [-0.8, 0.6]", "12 transitions", "Goal minimize lambda"):
        assert part in run.words


def test_markup_in_a_name_stays_text(zdsl_cli, write):
    assert "[bold]x.zsafe" in "".join(
        zdsl_cli("solve", write(scalar(), "[bold]x.zsafe")).out.split()
    )


@pytest.mark.parametrize(
    ("arguments", "lark"), [(["--help"], False), (["solve", "bad.zsafe"], True)]
)
def test_help_and_syntax_errors_import_no_numerical_library(arguments, lark, write):
    folder = write("system {", "bad.zsafe").parent
    command = [sys.executable, "-X", "importtime", "-m", "zdsl", *arguments]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "zdsl.cli" in imported
    assert ("lark" in imported) is lark
    assert not imported & {"numpy", "scipy", "sympy", "pyomo", "swiglpk", "rich", "matplotlib"}
