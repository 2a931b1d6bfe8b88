"""The reference models, against rates from a separate implementation."""

import shutil
import subprocess

import pytest

import zdsl
from tests.helpers import REFERENCE, needs_measured_logs

BANK = [
    ("paper", True, 0.779813),
    ("paper", False, 0.779813),
    ("short_log", True, 0.933748),
    ("short_log", False, 1.922574),
    ("prior_only", True, 1.322295),
    ("known", True, 0.83),
    ("coupled", True, 0.878736),
    pytest.param("tclab", True, 0.966823, marks=needs_measured_logs),
    pytest.param("tclab", False, 0.968965, marks=needs_measured_logs),
]
needs_glpsol = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")


@pytest.mark.parametrize(("name", "prior", "rate"), BANK)
def test_both_solvers_give_the_rate_and_the_same_gain(name, prior, rate):
    model = zdsl.load(REFERENCE / f"{name}.zsafe", prior=prior)
    glpk, highs = model.solve(), model.solve(solver="highs")
    for result in (glpk, highs):
        assert result.lambda_ == pytest.approx(rate, abs=1e-5)
        assert result.status == ("safe" if rate < 1 else "infeasible")
    if rate < 1:
        assert glpk.gain == pytest.approx(highs.gain, abs=1e-6)
        assert glpk.offset == pytest.approx(highs.offset, abs=1e-5)
    else:
        assert glpk.gain is None


@needs_glpsol
@pytest.mark.parametrize(("name", "prior", "rate"), BANK)
def test_glpsol_solves_the_written_lp_to_the_same_optimum(name, prior, rate, tmp_path):
    zdsl.load(REFERENCE / f"{name}.zsafe", prior=prior).solve(write_lp=tmp_path / "a.lp")
    subprocess.run(["glpsol", "--lp", "a.lp", "-o", "a.txt"], cwd=tmp_path, check=True)
    report = (tmp_path / "a.txt").read_text()
    assert "OPTIMAL" in report
    assert float(report.split("cost = ")[1].split()[0]) == pytest.approx(rate, abs=1e-5)


@pytest.mark.parametrize(("name", "rate"), [("coupled", 0.878736), ("prior_only", 1.322295)])
def test_another_pyomo_solver(name, rate):
    result = zdsl.load(REFERENCE / f"{name}.zsafe").solve(solver="appsi_highs")
    assert result.lambda_ == pytest.approx(rate, abs=1e-5)
    assert result.safe == (rate < 1)


def test_known_plant_without_its_input_limit():
    text = (REFERENCE / "known.zsafe").read_text().replace("abs(u) <= 3", "")
    assert zdsl.loads(text).solve().lambda_ == pytest.approx(91 / 120, abs=1e-6)
