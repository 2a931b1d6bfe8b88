import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import zdsl
from tests.helpers import REFERENCE, scalar


def coefficient(expression, rest=""):
    model = zdsl.loads(scalar(f"({expression})*x + u + w", rest=rest))
    return model._problem.dynamics.constant[0, 0]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("0.1 + 0.2", Fraction(3, 10)),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", Fraction(1, 2)),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1.5e-3 + .5 + 2.", Fraction("2.5015")),
        ("0e999999999", 0),
        ("sqrt(2.25) + abs(-1) + 8^(1/3) + 0^0.5", Fraction(9, 2)),
        ("1 + # runs on\n 2", 3),
        (" + ".join(["1"] * 5000), 5000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_exact_values(expression, value):
    assert coefficient(expression) == value


@pytest.mark.parametrize(
    "name",
    ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"],
)
def test_functions(name):
    assert float(coefficient(f"{name}(0.3)")) == pytest.approx(getattr(math, name)(0.3), rel=1e-15)


def test_a_high_power_near_one():
    assert float(coefficient("1.00001^100000")) == pytest.approx(1.00001**100000)


def test_constants_come_in_any_order_and_in_long_chains():
    chain = "".join(f"const c{i} = c{i + 1} + 1\n" for i in range(2000)) + "const c2000 = 0"
    assert coefficient("c0", rest=chain) == 2000


def test_an_override_reaches_the_constants_that_use_it():
    text = scalar(w="w in [-r, r]", rest="const b = 0.05\nconst r = 2*b")
    assert zdsl.loads(text, constants={"b": "1/10"}).solve().lambda_ == pytest.approx(
        0.45, abs=1e-6
    )


def test_parameters_are_collected_through_brackets():
    dynamics = zdsl.loads(scalar("2*(a + 1)*(x - 3*u)/4 - a*x/2 + w"))._problem.dynamics
    assert dynamics.constant.tolist() == [[Fraction(1, 2), Fraction(-3, 2), 0]]
    assert [tuple(term) for term in dynamics.terms if term.coefficient] == [
        (0, 0, 1, Fraction(-3, 2))
    ]


PAPER = (REFERENCE / "prior_only.zsafe").read_text()
PIECES = [*'()[]{},;=^*/+-\n"0', " in ", "abs", "x1", "a1", "w1", "<=", "+-", "1e50", " free"]


@given(
    st.lists(
        st.tuples(st.integers(70, len(PAPER)), st.integers(0, 4), st.sampled_from(PIECES)),
        max_size=2,
    )
)
def test_a_damaged_model_gives_a_result_or_a_clear_error(edits):
    text = PAPER
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        assert zdsl.loads(text).solve().status in ("safe", "infeasible", "not_found")
    except zdsl.ZdslError as error:
        assert "error: " in str(error)
