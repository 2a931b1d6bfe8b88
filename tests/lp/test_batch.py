"""Support LPs in a batch, against SciPy's HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from zdsl.lp import support
from zdsl.lp.batch import Corners
from zdsl.sets.domain import Domain

KINDS = ("log", "long", "degenerate", "equalities", "one-sided", "thin")


def polytope(kind, rng):
    size, count = 7, 6000 if kind == "long" else 150
    rows = rng.normal(size=(count, size))
    middle, half = rng.uniform(-0.1, 0.1, count), np.full(count, 0.1)
    if kind == "degenerate":
        rows, middle, half = rng.integers(-1, 2, rows.shape).astype(float), 0 * middle, 10 * half
    if kind in ("equalities", "thin"):
        middle[:2], half[:2] = 0.0, 1e-9 * (kind == "thin")
    lower = np.full(count, -np.inf) if kind == "one-sided" else middle - half
    return Domain(-np.ones(size), np.ones(size), rows, lower, middle + half)


def assert_solves(domain, directions):
    finite = np.isfinite(domain.row_lower)
    rows = np.vstack([domain.rows, -domain.rows[finite]])
    bounds = np.r_[domain.row_upper, -domain.row_lower[finite]]
    values, points = domain.maximize(directions)
    assert (points @ rows.T <= bounds + 1e-8).all()
    assert np.einsum("ij,ij->i", directions, points) == pytest.approx(values, abs=1e-8)
    for direction, value in zip(directions[:4], values, strict=False):
        assert value == pytest.approx(
            -linprog(-direction, rows, bounds, bounds=(-1, 1)).fun, abs=1e-7
        )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_maxima(kind, seed):
    rng = np.random.default_rng(seed)
    domain = polytope(kind, rng)
    for _ in range(2):  # the second batch starts from the corners of the first
        assert_solves(domain, np.vstack([rng.normal(size=(30, 7)), np.eye(7)]))


def test_on_a_log_the_solver_is_not_needed(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.delattr(support.SupportProgram, "_maximum")
    assert_solves(polytope("log", rng), rng.normal(size=(100, 7)))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda corners, duals: (corners, 0.9 * duals),
        lambda corners, duals: (corners, -duals),
        lambda corners, duals: (corners, np.nan * duals),
        lambda corners, duals: (Corners(1.1 * corners.points, corners.bases), duals),
        lambda corners, duals: (Corners(corners.points, corners.bases[::-1]), duals),
    ],
)
def test_a_wrong_batch_changes_no_answer(spoil, monkeypatch):
    rng, climb = np.random.default_rng(0), support.climb
    monkeypatch.setattr(support, "climb", lambda *given: spoil(*climb(*given)))
    assert_solves(polytope("log", rng), rng.normal(size=(30, 7)))
