"""Sets of vectors against SciPy's linprog, brute force and zonoopt."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_matrix
from scipy.spatial import ConvexHull

from zdsl.sets import ConstrainedZonotope, Polytope, Zonotope

KINDS = ["zonotope", "constrained", "flat", "pinned", "point", "bare", "empty"]
cases = pytest.mark.parametrize(("kind", "size"), list(itertools.product(KINDS, [1, 2, 3])))


def draw(kind, size, seed=0):
    """The four arrays of a set, and a random generator to go on with."""
    rng = np.random.default_rng([KINDS.index(kind), size, seed])
    count = 0 if kind == "bare" else 5
    generators, center = rng.normal(size=(size, count)), 0.3 * rng.normal(size=size)
    rows = rng.normal(size=({"zonotope": 0, "bare": 0, "point": 5}.get(kind, 2), count))
    targets = rows @ rng.uniform(-0.6, 0.6, count)
    if kind == "flat":
        generators = rng.normal(size=(size, size - 1)) @ generators[1:]
    if kind == "pinned":  # the constraints hold the first coordinate at zero
        generators[0], center[0] = rows[0] + rows[1], -targets.sum()
    if kind == "empty":
        targets[0] = 1.01 * np.abs(rows[0]).sum()
    return (generators, center, rows, targets), rng


def form(shape):
    return shape.generators, shape.center, shape.constraints, shape.targets


def lp_support(arrays, direction):
    generators, center, rows, targets = arrays
    cost, rows = np.append(direction @ generators, 0), np.pad(rows, [(0, 0), (0, 1)])
    found = linprog(-cost, A_eq=rows, b_eq=targets, bounds=(-1, 1))
    return direction @ center - found.fun if found.status == 0 else -np.inf


def corners(arrays):
    """The image of every vertex of the cut factor box."""
    generators, center, rows, targets = arrays
    count, points = generators.shape[1], []
    for free in map(list, itertools.combinations(range(count), len(rows))):
        for signs in itertools.product([-1.0, 1.0], repeat=count - len(rows)):
            factors = np.zeros(count)
            factors[np.setdiff1d(range(count), free).astype(int)] = signs
            factors[free] = np.linalg.solve(rows[:, free], targets - rows @ factors)
            if np.all(np.abs(factors) <= 1):
                points.append(center + generators @ factors)
    return np.reshape(points, (-1, len(center)))


def extreme(points):
    if not len(points):
        return points
    _, singular, right = np.linalg.svd(points - points[0], full_matrices=False)
    chart = points @ right[singular > 1e-9].T
    if chart.shape[1] < 2:
        return points[[chart.argmin(), chart.argmax()]] if chart.size else points[:1]
    return points[ConvexHull(chart).vertices]


def assert_same_points(found, expected):
    assert found.shape == expected.shape
    for point in expected:
        assert np.abs(found - point).max(axis=1).min() < 1e-8


def assert_hull_of(shape, points, rng):
    assert shape.is_empty() == (not len(points))
    for direction in rng.normal(size=(5, shape.dimension)):
        expected = (points @ direction).max(initial=-np.inf)
        assert shape.support(direction) == pytest.approx(expected, abs=1e-8)
    if not isinstance(shape, Polytope):
        assert lp_support(form(shape), direction) == pytest.approx(expected, abs=1e-7)


@cases
def test_a_set_keeps_its_arrays_and_agrees_with_brute_force(kind, size):
    arrays, rng = draw(kind, size)
    shape, points = ConstrainedZonotope(*arrays), corners(arrays)
    assert all(map(np.array_equal, form(shape), arrays))
    assert_hull_of(shape, points, rng)
    if len(points):
        assert np.allclose(shape.interval_hull(), [points.min(axis=0), points.max(axis=0)])


@cases
@pytest.mark.parametrize("units", [[1, 1, 1], [1e-4, 1e4, 1], [1e8, 1, 1e4], [1e-8, 1, 1e-8]])
def test_vertices_membership_and_conversions_in_any_units(kind, size, units):
    arrays, rng = draw(kind, size, 1)
    unit, expected = np.array(units[:size], dtype=float), extreme(corners(arrays))
    if kind == "pinned":
        expected[:, 0] = 0.0
    shape = np.diag(unit) @ ConstrainedZonotope(*arrays)
    polytope = shape.to_polytope()
    versions = [shape, polytope, polytope.to_constrained_zonotope()]
    versions.append(ConstrainedZonotope(*form(versions[-1])))
    direction = rng.normal(size=size)
    for version in versions:
        assert_same_points(version.vertices() / unit, expected)
        assert version.is_subset(shape) and shape.is_subset(version)
        if len(expected):
            best = expected[(expected @ direction).argmax()]
            assert best * unit in version and expected.mean(axis=0) * unit in version
            assert (best + 1e-6 * direction) * unit not in version
        else:
            assert np.zeros(size) not in version
    solid = size > 1 and len(expected) > size and kind in ("zonotope", "constrained")
    length = np.ptp(expected) if size == 1 and len(expected) else 0.0
    volume = ConvexHull(expected).volume if solid else length
    assert polytope.volume() / unit.prod() == pytest.approx(volume, abs=1e-9)


@cases
def test_sums_and_linear_images(kind, size):
    (first, rng), (second, _) = draw(kind, size), draw("constrained", size, 2)
    a, b, points = ConstrainedZonotope(*first), ConstrainedZonotope(*second), corners(first)
    sums = (points[:, None] + corners(second)).reshape(-1, size)
    matrix, shift = rng.normal(size=(2, size)), rng.normal(size=size)
    assert_hull_of(a + b, sums, rng)
    assert_hull_of(b.to_polytope() + a, sums, rng)
    assert_hull_of(matrix @ a, points @ matrix.T, rng)
    assert_hull_of(a @ matrix.T, points @ matrix.T, rng)
    assert_hull_of(shift - np.float64(2) * a, shift - 2 * points, rng)


@cases
def test_intersection_is_the_paper_s_formula(kind, size):
    (first, rng), (second, _) = draw(kind, size), draw("constrained", size, 3)
    (g1, c1, a1, b1), (g2, c2, a2, b2) = first, second
    rows = np.block([[a1, np.zeros((len(a1), 5))], [np.zeros((2, g1.shape[1])), a2], [g1, -g2]])
    expected = np.hstack([g1, 0 * g2]), c1, rows, np.concatenate([b1, b2, c2 - c1])
    a, b = ConstrainedZonotope(*first), ConstrainedZonotope(*second)
    polytope = b.to_polytope()
    for direction in rng.normal(size=(2, size)):
        value = pytest.approx(lp_support(expected, direction), abs=1e-7)
        for both in a.intersection(b), b.intersection(a), a.intersection(polytope):
            assert both.support(direction) == value
            assert lp_support(form(both), direction) == value
        assert polytope.intersection(a).support(direction) == value


@cases
@pytest.mark.parametrize("spread", [1.0, 1e8])
def test_inclusion(kind, size, spread):
    arrays, _ = draw(kind, size)
    unit, points = np.geomspace(1 / spread, 1, size), corners(arrays)
    shape = np.diag(unit) @ ConstrainedZonotope(*arrays)
    assert shape.is_subset_sufficient(shape)
    if kind == "empty":
        assert not Zonotope.box(-unit, unit).is_subset_sufficient(shape)
        return
    lower, upper = (points.min(axis=0) - 1e-3) * unit, (points.max(axis=0) + 1e-3) * unit
    box = Zonotope.box(lower, upper)
    shifted = box - 2e-3 * unit * np.eye(size)[0]
    assert shape.is_subset(box)
    assert not shape.is_subset(shifted) and not shape.is_subset_sufficient(shifted)
    assert shape.is_subset_sufficient(Zonotope(shape.generators, shape.center))


def test_lemma_2_is_sound_and_only_sufficient():
    outcomes = set()
    for seed in range(25):
        (inner, rng), (outer, _) = draw("constrained", 2, seed), draw("zonotope", 2, seed)
        scale = rng.uniform(0.2, 1)
        facets = ConvexHull(corners(outer)).equations
        truth = bool(np.all(scale * corners(inner) @ facets[:, :2].T + facets[:, 2] <= 0))
        a, b = scale * ConstrainedZonotope(*inner), ConstrainedZonotope(*outer)
        assert a.is_subset(b) == truth
        outcomes.add((truth, a.is_subset_sufficient(b)))
    assert outcomes - {(True, False)} == {(True, True), (False, False)}
    hexagon = Zonotope([[1, 0, 1], [0, 1, 1]], [0, 0])
    triangle = Polytope.from_vertices([[2, 2], [-2, 0], [0, -2]]).to_constrained_zonotope()
    assert triangle.is_subset(hexagon) and not triangle.is_subset_sufficient(hexagon)


@pytest.mark.parametrize("kind", ["zonotope", "constrained", "flat"])
def test_supports_agree_with_zonoopt(kind):
    zonoopt = pytest.importorskip("zonoopt")
    settings = zonoopt.OptSettings()
    settings.eps_prim = settings.eps_dual = 1e-9
    settings.k_max_admm, settings.rho = 200_000, 1.0
    (g, c, a, b), rng = draw(kind, 3)
    ours, theirs = (
        ConstrainedZonotope(g, c, a, b),
        zonoopt.ConZono(csc_matrix(g), c, csc_matrix(a), b),
    )
    for direction in rng.normal(size=(8, 3)):
        assert ours.support(direction) == pytest.approx(
            theirs.support(direction, settings), abs=1e-6
        )


@pytest.mark.parametrize(("size", "rank"), [(1, 0), (1, 1), (2, 1), (2, 2), (3, 2), (3, 3), (4, 4)])
def test_from_vertices(size, rank):
    rng = np.random.default_rng(size + rank)
    points = rng.normal(size=(12, rank)) @ rng.normal(size=(rank, size)) + rng.normal(size=size)
    polytope = Polytope.from_vertices(points)
    assert_same_points(polytope.vertices(), extreme(points))
    assert_hull_of(polytope.to_constrained_zonotope(), points, rng)


def test_points_inside_edges_are_not_vertices():
    cube = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))
    doubled = Zonotope(np.hstack([np.eye(3), np.eye(3)]) / 2, np.zeros(3))
    assert_same_points(doubled.vertices(), cube)
    assert len(doubled.to_polytope().bounds) == 6
    assert Polytope(cube, np.ones(8)).volume() == pytest.approx(4 / 3)
    assert_same_points(Polytope.box([0, 1], [2, 1]).vertices(), np.array([[0, 1], [2, 1]]))


def test_a_sliver_across_the_edge_of_a_wide_set_is_not_empty():
    sliver = Zonotope([[2.3]], [0.4]).intersection(Polytope.box([-1.9 - 4e-9], [-1.9 + 4e-9]))
    assert sliver.support([1]) == pytest.approx(-1.9 + 4e-9, abs=1e-12)


def test_a_polytope_that_is_flat_by_implication():
    normals = [[1, 1, 1], [-2, -2, 1], [1, 1, -3], [1, -1, 0], [-1, 1, 0]]
    segment = Polytope(normals, [0.3, -0.6, 0.3, 1, 1])
    assert_same_points(segment.vertices(), np.array([[0.65, -0.35, 0], [-0.35, 0.65, 0]]))
    assert segment.volume() == 0


@pytest.mark.parametrize(
    "normals", [[[1, 0], [0, 1]], [[1, 1], [-1, -1]], [[0, 0], [1, 0], [-1, 0]], np.zeros((0, 2))]
)
def test_an_unbounded_polytope(normals):
    polytope, box = Polytope(normals, np.ones(len(normals))), Zonotope.box([0, 0], [0.5, 0.5])
    assert [0, 0] in polytope and box.is_subset(polytope) and not polytope.is_subset(box)
    assert box.intersection(polytope).support([1, 1]) == pytest.approx(1)
    for operation in polytope.vertices, polytope.volume, polytope.to_constrained_zonotope:
        with pytest.raises(ValueError, match="unbounded"):
            operation()


SQUARE = Zonotope.box([0, 0], [1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Zonotope([[1, 0]], [0, 0]), r"generators must have shape \(2, any\)"),
        (lambda: Zonotope([[np.nan]], [0]), "NaN"),
        (lambda: Zonotope([[1], [1, 2]], [0, 0]), "rectangular"),
        (lambda: Zonotope([[1j]], [0]), "real"),
        (lambda: Zonotope.box([1], [0]), "must not exceed"),
        (lambda: ConstrainedZonotope([[1]], [0], [[1]], [0, 0]), "targets"),
        (lambda: Polytope([[1, 0]], [1, 2]), "bounds"),
        (lambda: Polytope.from_vertices(np.zeros((0, 2))), "at least one"),
        (lambda: Polytope.box([0], [1]).support([np.nan]), "NaN"),
        (lambda: SQUARE.contains([0]), "point"),
        (lambda: SQUARE + Zonotope.box([0], [1]), "differ in shape"),
        (lambda: np.eye(3) @ SQUARE, "the matrix"),
        (lambda: SQUARE.concatenated(0), "positive"),
        (lambda: SQUARE.intersection(SQUARE + np.full(2, 5)).interval_hull(), "empty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_result_has_the_narrowest_class():
    assert repr(SQUARE + SQUARE) == "<Zonotope of shape (2,), generators: 4, constraints: 0>"
    assert type(SQUARE.intersection(SQUARE)) is ConstrainedZonotope


def test_simple_use_imports_neither_scipy_nor_pyomo():
    code = (
        "import sys, zdsl.sets; zdsl.sets.Polytope.box([0, 0], [1, 1]).vertices();"
        "print([name for name in ('scipy', 'pyomo') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
