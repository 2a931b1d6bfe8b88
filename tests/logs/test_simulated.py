import dataclasses

import numpy as np
import pytest

import zdsl
from tests.helpers import MODELS, scalar

EXPERIMENT = MODELS / "experiment.zsafe"
TRUTH = "truth { a = 1.2 }"
RUN = "data { simulate 30; feedback u = -x; excite u in [-1, 1] }"


def test_the_log_follows_the_true_plant_within_the_disturbance():
    log = zdsl.load(EXPERIMENT, constants={"steps": 400})._problem.log
    noise = log.after - log.before[:, :3] @ np.array([[0.8, 0.5, 0], [-0.4, 1.2, 1]]).T
    excitation = log.before[:, 2] + 0.5 * log.before[:, 1]
    assert log.before[0, :2].tolist() == [1, 0]
    assert 0.039 < np.abs(noise).max() <= 0.04
    assert 0.98 < np.abs(excitation).max() <= 1


def test_a_seed_always_gives_the_same_log():
    first, second = (zdsl.load(EXPERIMENT, constants={"seed": s})._problem.log for s in (1, 2))
    # random.Random(1) starts 0.134364244112, 0.847433736937, 0.763774618977.
    assert first.before[0, 2] == -0.731271512
    assert first.after[0] == pytest.approx([0.8 + 0.027794699, -1.131271512 + 0.02110197], abs=1e-9)
    assert second.before[0, 2] != first.before[0, 2]


def test_the_truth_never_reaches_synthesis():
    model = zdsl.load(EXPERIMENT)
    log = model._problem.log
    arrays = {"x": log.tables[0].values[:, :2], "u": log.before[:, 2]}
    other = EXPERIMENT.read_text().replace("  B = [0, 1]\n", "  B = [0.1, 0.8]\n")
    first, second = model.solve(), zdsl.loads(other, log=arrays).solve()
    assert first.gain == pytest.approx(second.gain, abs=1e-9)
    assert first.true_lambda != pytest.approx(second.true_lambda, abs=0.01)
    assert "truth" not in {field.name for field in dataclasses.fields(model._problem)}


def test_the_report_says_simulated_and_gives_the_true_rate(zdsl_cli, write):
    path = write(scalar(rest=TRUTH + RUN))
    result = zdsl.load(path).solve()
    assert result.true_lambda == pytest.approx(abs(1.2 + result.gain[0, 0]) + 0.1)
    words = zdsl_cli("solve", path).words
    assert "simulated, not measured" in words
    assert f"it stays safe: λ = {result.true_lambda:.6f}" in words


def test_a_truth_outside_the_prior_is_flagged(zdsl_cli, write):
    words = zdsl_cli("solve", write(scalar(rest="truth { a = 3 }"))).words
    assert "is NOT safe" in words
    assert "outside the prior" in words


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (RUN, "needs the true plant"),
        ("truth { }" + RUN, "no value for a"),
        ("truth { a = 1; x = 2 }", "cannot use the state"),
        (TRUTH + "data { simulate 5 }", "no input"),
        (TRUTH + "data { seed 5 }", "needs a simulation"),
        (TRUTH + "data { simulate 5000; excite u in [0, 1] }", "diverges"),
        (TRUTH + "data { simulate 1e9; excite u in [0, 1] }", "from 1 to 1,000,000"),
        (TRUTH + "data { simulate 5; feedback u = x^2 }", "must be affine"),
    ],
)
def test_a_wrong_simulation(rest, words):
    with pytest.raises(zdsl.ModelError, match=words):
        zdsl.loads(scalar(rest=rest))
