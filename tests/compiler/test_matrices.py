"""Vectors, matrices and sets in the language give the same problem as their scalar spelling."""

from fractions import Fraction

import numpy as np
import pytest

import zdsl
from tests.helpers import REFERENCE, scalar

RANGES = "A = [[0.8, 0.5], [-0.4, 1.2]] +- [[0.2, 0.15], [0.1, 0.2]]; B = [0, 1] +- [0.1, 0.2]"
SHAPE = "const H = [[0.2, 0.4], [-0.2, -0.4], [-0.15, 0.2], [0.15, -0.2]]"
GENERATORS = """[[0.2, 0, 0,  0, 0.15, 0,  0, 0, 0.1,  0, 0, 0,    0, 0, 0,    0, 0, 0],
                 [0, 0, 0,    0, 0, 0,     0, 0, 0,    0.1, 0, 0,  0, 0.2, 0,  0, 0, 0.2]]"""
CENTER = "[[0.8, 0.5, 0], [-0.4, 1.2, 1]]"


def short_log(
    signals="state x[2]; input u",
    equation="next(x) = A*x + B*u + w",
    prior=RANGES,
    w="w in [-0.04, 0.04]",
    safe="H*x <= 1",
):
    text = f"""{SHAPE}
    system {{ {signals}; {equation} }}
    prior {{ {prior} }}
    disturbance {{ {w} }}
    safe {{ {safe} }}
    data {{ file "short_log.csv" }}"""
    return zdsl.loads(text, folder=REFERENCE)


SPELLINGS = [
    {},
    {"signals": "state x = [x1, x2]; input u"},
    {"signals": "state x1, x2; input u", "equation": "next([x1, x2]) = [A, B]*[x1, x2, u] + w",
     "safe": "H*[x1, x2] <= [1, 1, 1, 1]"},
    {"equation": "next(x[1]) = A[1,1]*x[1] + A[1,2]*x[2] + B[1]*u + w[1]; "
                 "next(x[2]) = [0, 1]*(A*x + B*u + w)", "w": "size w[2]; abs(w) <= 0.04"},
    {"equation": "next(x) = A*x + B*u + 0.04*eye(2)*w", "w": "w in [-1, 1]"},
    {"equation": "next(x) = x + 0.5*(2*(A - eye(2))*x + 2*B*u) + w"},
    {"prior": "A in [[[0.6, 0.35], [-0.5, 1]], [[1, 0.65], [-0.3, 1.4]]]; B free\n"
              "abs(B - [0, 1]) <= [0.1, 0.2]"},
    {"prior": f"A, B in zonotope({GENERATORS}, {CENTER})"},
    {"prior": f"theta in zonotope({GENERATORS}, {CENTER})",
     "equation": "next(x) = theta*[x, u] + w"},
    {"w": "w in zonotope(diag([0.04, 0.04]), zeros(2))"},
    {"w": "w in zonotope([[0.01, 0.03, 0], [0, 0, 0.04]], [0, 0])"},
    {"w": "w in zonotope([[0.08, 0, 0], [0, 0.04, 0]], [0, 0], [2, 0, -1], 0)"},
    {"w": "w in polytope([[1, 0], [-1, 0], [0, 1], [0, -1]], 0.04*ones(4))"},
    {"safe": "x in polytope(H, ones(4))"},
    {"safe": "x in zonotope([[2, -4], [1.5, 2]], [0, 0])"},
    {"safe": "x[1], x[2] in zonotope([[4, -4, 0], [3, 2, 0]], [0, 0], [[2, 0, -1]], [0])"},
]  # fmt: skip


@pytest.mark.parametrize("spelling", SPELLINGS, ids=str)
def test_every_spelling_gives_the_reference_rate(spelling):
    assert short_log(**spelling).solve().lambda_ == pytest.approx(0.933748, abs=1e-5)


@pytest.mark.parametrize("method", ["paper-polytope", "paper-zonotope"])
def test_the_papers_methods_take_the_safe_set_in_either_form(method):
    forms = ("H*x <= 1", "x in zonotope([[2, -4], [1.5, 2]], [0, 0])")
    first, second = (short_log(safe=form).solve(method=method).lambda_ for form in forms)
    assert first == pytest.approx(second, abs=2e-7)


def test_free_matrices_take_their_shape_from_the_equation():
    model = short_log(prior="A, B free")
    assert model._problem.prior.names == ("A[1,1]", "A[1,2]", "A[2,1]", "A[2,2]", "B[1]", "B[2]")
    assert model.solve().lambda_ == pytest.approx(1.922574, abs=1e-5)


def test_a_constrained_matrix_zonotope_as_prior():
    # a = 1 + ξ₁/2 + ξ₂/4 with ξ₁ + ξ₂ = 1, so a is in [1.25, 1.5].
    result = zdsl.loads(scalar(prior="a in zonotope([0.5, 0.25], 1, [1, 1], 1)")).solve()
    assert result.parameters[0].before == pytest.approx((1.25, 1.5))
    assert result.lambda_ == pytest.approx(0.225, abs=1e-6)


def test_a_zonotope_with_more_generators_than_states():
    safe = short_log(safe="x in zonotope([[1, 0, 1], [0, 1, 1]], [0, 0.5])")._problem.safe
    rows = {(*normal, bound) for normal, bound in zip(safe.normals, safe.bounds, strict=True)}
    half = Fraction(1, 2)
    assert rows == {
        (1, 0, 2), (-1, 0, 2), (0, 1, 2 + half), (0, -1, 2 - half),
        (1, -1, 2 - half), (-1, 1, 2 + half),
    }  # fmt: skip


def test_a_vector_log_as_arrays():
    table = np.genfromtxt(REFERENCE / "short_log.csv", delimiter=",", skip_header=1)
    text = f"""{SHAPE}
    system {{ state x[2]; input u[1]; next(x) = A*x + B*u + w }}
    prior {{ {RANGES} }}
    disturbance {{ w in [-0.04, 0.04] }}; safe {{ H*x <= 1 }}"""
    result = zdsl.loads(text, log={"x": table[:, :2], "u": table[:-1, 2]}).solve()
    assert result.states == ("x[1]", "x[2]")
    assert result.lambda_ == pytest.approx(0.933748, abs=1e-5)


@pytest.mark.parametrize(
    ("spelling", "words"),
    [
        ({"prior": "A in [0, 1]; B free"}, "cannot tell the size of 'A'"),
        ({"equation": "next(x) = A*x + B*u + g*w", "prior": RANGES + "; g free"}, "size of 'w'"),
        ({"equation": "next(x) = A*x + B*u + w + 1"}, "where a vector of 2 is needed"),
        ({"equation": "next(x) = H*A*x + w"}, "a vector of 2, where a vector of 4"),
        ({"equation": "next(x) = A*H*x + w"}, "cannot multiply a 2×2 matrix by a 4×2"),
        ({"safe": "x[3] <= 1"}, "not one of 1 to 2"),
        ({"safe": "x[0] <= 1"}, "count from 1"),
        ({"safe": "[[1, 2], [3]]*x <= 1"}, "where a vector of 2 is needed"),
        ({"safe": "x in zonotop(eye(2), [0, 0])"}, "Did you mean 'zonotope'"),
        ({"safe": "x in zonotope(eye(3), [0, 0])"}, "2 rows are needed"),
        ({"safe": "x in zonotope([1, 1], [0, 0])"}, "flat"),
        ({"safe": "x in zonotope(eye(2), [0, 0], [1, 1], 3)"}, "is empty"),
        ({"safe": "eye(9^9)*x <= 1"}, "limit of"),
        ({"signals": "state x[1000]; input u"}, "limit of 100 states"),
        ({"prior": RANGES + "; A[1,1] = 1"}, "write '=='"),
        ({"prior": RANGES + "; size C[2]"}, "nothing declares 'C'"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_wrong_shapes(spelling, words):
    with pytest.raises(zdsl.ModelError, match=words):
        short_log(**spelling)


@pytest.mark.parametrize(
    "word",
    [
        "size",
        "truth",
        "simulate",
        "seed",
        "start",
        "excite",
        "feedback",
        "zonotope",
        "eye",
        "file",
        "every",
    ],
)
def test_a_keyword_is_still_a_name(word, write):
    write("t,u\n1,0\n1.2,\n", "a.csv")
    as_state = f"""system {{ state {word}; input u; next({word}) = 1.2*{word} + u }}
    safe {{ {word} in [-1, 1] }}; data {{ file "a.csv"; {word} from "t" }}"""
    assert zdsl.load(write(as_state)).states == (word,)
    for declaration in ("in [0, 1]", "free", "= 1", "in[0, 1]", ", b free"):
        model = zdsl.loads(scalar(f"{word}*x + u + w", f"{word} {declaration}"))
        assert model._problem.prior.names[0] == word
