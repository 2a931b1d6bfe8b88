"""Sets of matrices, Theorem 1 and Corollary 1, against LPs written out by hand."""

import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import zdsl
from zdsl.sets import (
    ConstrainedMatrixZonotope,
    ConstrainedZonotope,
    MatrixZonotope,
    Polytope,
    Zonotope,
    closed_loop_set,
    next_state_outer_bound,
)

REFERENCE = Path(__file__).parents[1] / "reference"
LOG = np.genfromtxt(REFERENCE / "paper_log.csv", delimiter=",", skip_header=1).T
X0, U0, X1 = LOG[:2, :-1], LOG[2:, :-1], LOG[:2, 1:]
D0, T = LOG[:, :-1], LOG.shape[1] - 1
PLANT = np.array([[0.8, 0.5, 0.0], [-0.4, 1.2, 1.0]])
HALF = np.array([[0.2, 0.15, 0.1], [0.1, 0.2, 0.2]])
PRIOR = MatrixZonotope.box(PLANT - HALF, PLANT + HALF)
NOISE = Zonotope.box([-0.04, -0.04], [0.04, 0.04])
FEEDBACK = np.array([[1, 0], [0, 1], [0.3, -1.2]])
G_K = np.linalg.pinv(D0) @ FEEDBACK
TRUE_LOOP = PLANT @ FEEDBACK


def lp_support(shape, direction):
    cost = np.tensordot(shape.generators, direction)
    found = linprog(-cost, A_eq=shape.constraints, b_eq=shape.targets, bounds=(-1, 1))
    return np.sum(direction * shape.center) - found.fun


def draw(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(seed % 3, 8))
    arrays = rng.normal(size=(8, 2, 3)), 0.1 * rng.normal(size=(2, 3)), rows, 0.1 * rows[:, 0]
    return ConstrainedMatrixZonotope(*arrays), rng


@pytest.mark.parametrize("seed", range(6))
def test_products_and_sums(seed):
    shape, rng = draw(seed)
    left, right, d = rng.normal(size=(4, 2)), rng.normal(size=(3, 5)), rng.normal(size=(4, 5))
    product = left @ shape @ right
    assert np.allclose(product.generators, left @ shape.generators @ right)
    assert product.support(d) == pytest.approx(lp_support(shape, left.T @ d @ right.T))
    row, column = left[0], right[:, 0]
    outer = np.outer(row, column)
    assert (shape @ column).support(row) == pytest.approx(lp_support(shape, outer))
    assert (row @ shape).support(column) == pytest.approx(lp_support(shape, outer))
    total = lp_support(shape, outer) + np.sum(outer * PLANT + np.abs(outer) * HALF)
    assert (shape + PRIOR).support(outer) == pytest.approx(total)
    assert isinstance(product, MatrixZonotope) == isinstance(shape @ column, Zonotope)
    assert isinstance(product, MatrixZonotope) == (seed % 3 == 0)


@pytest.mark.parametrize("seed", range(3))
def test_intersection_with_a_box(seed):
    shape, rng = draw(seed)
    both = shape.intersection(MatrixZonotope.box(np.full((2, 3), -1), np.ones((2, 3))))
    g, c, d = shape.generators.reshape(8, 6).T, shape.center.ravel(), rng.normal(size=6)
    limits = np.vstack([g, -g]), np.concatenate([1 - c, 1 + c])
    found = linprog(-d @ g, *limits, shape.constraints, shape.targets, bounds=(-1, 1))
    assert both.support(d.reshape(2, 3)) == pytest.approx(d @ c - found.fun)
    assert both.is_subset_sufficient(shape) and not shape.is_subset_sufficient(both)


def test_constraints_as_matrices_and_no_generators():
    generators = np.eye(2).reshape(2, 1, 2)
    shape = ConstrainedMatrixZonotope(generators, [[0, 0]], [[[1, 2]], [[1, 0]]], [[1, 0.5]])
    assert np.allclose(shape.interval_hull(), [[0.25, 0.75]])
    point = MatrixZonotope([], PLANT)
    assert point.generators.shape == (0, 2, 3) and PLANT in point.intersection(PRIOR)
    assert np.allclose((point @ [1, 1, 1]).vertices(), [PLANT.sum(axis=1)])
    assert point.intersection(point + HALF).is_empty()


def test_concatenation_has_independent_columns_and_linear_memory():
    points = np.array([[0, 0], [1, 0], [0.5, 2]])
    triangle = Polytope.from_vertices(points).to_constrained_zonotope()
    d = np.random.default_rng(0).normal(size=(2, 4))
    expected = pytest.approx((points @ d).max(axis=0).sum())
    assert triangle.concatenated(4).support(d) == expected
    assert lp_support(triangle.concatenated(4), d) == expected
    assert points.T in triangle.concatenated(3) and 1.01 * points.T not in triangle.concatenated(3)
    tracemalloc.start()
    total = NOISE.concatenated(2000) @ np.ones(2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total.support([1, 0]) == pytest.approx(80) and peak < 4e6  # dense, it is 128 MB


def test_the_plants_of_a_model_in_textbook_form():
    plants = zdsl.load(REFERENCE / "paper.zsafe")._problem.plants
    loops = closed_loop_set(X0, U0, X1, G_K, NOISE, PRIOR)
    for d in np.random.default_rng(0).normal(size=(3, 2, 2)):
        assert lp_support(plants @ np.eye(4, 3), d @ FEEDBACK.T) == pytest.approx(
            loops.support(d), abs=1e-6
        )


@pytest.mark.parametrize("with_prior", [True, False])
@pytest.mark.parametrize("unit", [np.ones(2), np.array([1e-4, 1e4])])
def test_the_closed_loop_set_is_exact(with_prior, unit):
    scale, half = np.diag(unit), HALF / 30
    prior = scale @ MatrixZonotope.box(PLANT - half, PLANT + half) @ np.diag([*1 / unit, 1])
    arrays = scale @ X0, U0, scale @ X1, G_K / unit
    loops = closed_loop_set(*arrays, scale @ NOISE, prior if with_prior else None)
    assert len(loops.generators) == 6 * with_prior + 2 * T
    assert scale @ TRUE_LOOP / unit in loops
    rows = np.kron(np.eye(2), D0.T)
    limits = np.vstack([rows, -rows]), np.concatenate([X1.ravel(), -X1.ravel()]) + 0.04
    box = np.column_stack([(PLANT - half).ravel(), (PLANT + half).ravel()])
    for d in np.random.default_rng(0).normal(size=(5, 2, 2)):
        cost = -(d @ FEEDBACK.T).ravel()
        found = linprog(cost, *limits, bounds=box if with_prior else (None, None))
        assert loops.support(d * unit / unit[:, None]) == pytest.approx(-found.fun, abs=1e-7)


def theorem_1(prior, generator_sign, constraint_sign):
    """The theorem's block matrices, with either choice of each sign."""
    g_w = 0.04 * np.eye(2 * T).reshape(2 * T, 2, T)
    count = len(prior.generators)
    generators = np.concatenate([generator_sign * g_w @ G_K, np.zeros((count, 2, 2))])
    link = np.concatenate([g_w, constraint_sign * prior.generators @ D0]).reshape(-1, 2 * T).T
    rows = np.vstack([np.pad(prior.constraints, [(0, 0), (2 * T, 0)]), link])
    targets = np.concatenate([prior.targets, (X1 - prior.center @ D0).ravel()])
    return ConstrainedMatrixZonotope(generators, X1 @ G_K, rows, targets)


def test_the_printed_sign_of_the_generators_loses_the_true_closed_loop():
    assert TRUE_LOOP not in theorem_1(PRIOR, +1, -1)
    assert TRUE_LOOP not in theorem_1(PRIOR, +1, +1)
    assert TRUE_LOOP in theorem_1(PRIOR, -1, +1)
    assert TRUE_LOOP in closed_loop_set(X0, U0, X1, G_K, NOISE, PRIOR)


def test_the_printed_sign_of_the_constraint_loses_it_under_a_prior_with_an_equality():
    center = PLANT - 0.05 * np.eye(2, 3)[:1] * [[1], [0]]
    relation = [[0.2, 0.15, 0, 0, 0, 0]]  # a1 + a2 = 1.3, which the centre misses by 0.05
    prior = ConstrainedMatrixZonotope(PRIOR.generators, center, relation, [0.05])
    assert PLANT in prior
    assert TRUE_LOOP not in theorem_1(prior, -1, -1)
    assert TRUE_LOOP in theorem_1(prior, -1, +1)
    assert TRUE_LOOP in closed_loop_set(X0, U0, X1, G_K, NOISE, prior)
    assert TRUE_LOOP in theorem_1(MatrixZonotope(PRIOR.generators, center), -1, -1)


@pytest.mark.parametrize("prior", [None, PRIOR])
@pytest.mark.parametrize("corners", [[[0, 0]], [[0, 0], [0.1, 0]], [[0, 0], [0.1, 0], [0, 0.1]]])
def test_a_log_under_feedback_with_a_lopsided_disturbance(prior, corners):
    rng = np.random.default_rng(1)
    states, feedback = rng.normal(size=(2, 8)), np.array([[1, 0], [0, 1], [0.1, -0.9]])
    loop = PLANT @ feedback
    after = loop @ states + (rng.dirichlet(np.ones(len(corners)), 8) @ corners).T
    log = states, feedback[2:] @ states, after, np.linalg.pinv(states)
    loops = closed_loop_set(*log, Polytope.from_vertices(corners), prior)
    assert loop in loops and loop + 0.2 not in loops


def test_a_wrong_inverse_and_a_contradictory_log_are_refused():
    with pytest.raises(ValueError, match="identity"):
        closed_loop_set(X0, U0, X1, 1.01 * G_K, NOISE)
    with pytest.raises(ValueError, match="prior must have shape"):
        closed_loop_set(X0, U0, X1, G_K, NOISE, PRIOR @ FEEDBACK)
    for prior in None, PRIOR:
        with pytest.raises(ValueError, match="no plant explains"):
            closed_loop_set(X0, U0, X1, G_K, 0.1 * NOISE, prior)


@pytest.mark.parametrize("seed", range(6))
def test_the_next_state_bound_holds_every_next_state(seed):
    loops, rng = draw(seed)
    points = rng.normal(size=(1 + seed, 3)) + 2
    bound = next_state_outer_bound(loops, Polytope.from_vertices(points), NOISE)
    for d in rng.normal(size=(4, 2)):
        worst = max(lp_support(loops, np.outer(d, x)) for x in points) + 0.04 * np.abs(d).sum()
        assert bound.support(d) >= worst - 1e-8
        assert len(points) > 1 or bound.support(d) == pytest.approx(worst)


def test_the_next_state_bound_is_recentred():
    # The factors lie in [0.8, 1], so the product is 0.81 ± 0.09 ± 0.09 ± 0.01.
    narrow = [[1, 0.1]], [0.9]
    loops = ConstrainedMatrixZonotope([[[1]], [[0]]], [[0]], *narrow)
    states, calm = ConstrainedZonotope([[1, 0]], [0], *narrow), Zonotope.box([0], [0])
    assert np.allclose(next_state_outer_bound(loops, states, calm).interval_hull(), [[0.62], [1]])
    assert next_state_outer_bound(loops, states.intersection(calm), calm).is_empty()


def test_the_next_states_of_the_true_plant():
    safe = Polytope([[0.2, 0.4], [-0.2, -0.4], [-0.15, 0.2], [0.15, -0.2]], np.ones(4))
    bound = next_state_outer_bound(closed_loop_set(X0, U0, X1, G_K, NOISE, PRIOR), safe, NOISE)
    for state, noise in itertools.product(safe.vertices(), NOISE.vertices()[:2]):
        assert TRUE_LOOP @ state + noise in bound
