import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from ecotone import InputError
from ecotone.model.derivatives import derivatives
from ecotone.model.expressions import evaluate, walk
from ecotone.model.parser import Scope, parse

VALUES = {"x": 0.7, "y": 1.9}


def value(text, **names):
    names = names or VALUES
    return evaluate([parse(text, Scope(names), "here")], names)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2**-1", 0.5),
        ("2^-x*4", 2**-0.7 * 4),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1/2", 0.5),
        ("-7 % 3", 2),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("not x > 1 and y > 1", 1),
        ("1 if x > 1 else 2 if y > 1 else 3", 2),
        ("(x < 1)*5", 5),
        ("max(1, x, y) + min(x, y)", 2.6),
        ("log10(1000) + log2(8) + ceil(x) + sign(-y)", 6),
        ("2 \u00d7 x \u2212 1", 0.4),
        (".5e1 + 1.", 6),
        ("cos(pi)", -1),
        ("10^10^10", math.inf),
        ("1 +\n 2", 3),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    ["I", "E", "S", "N", "e", "beta", "gamma", "lambda", "μ", "pi", "in", "if", "not", "exp", "True", "__import__"],
)
def test_any_name_is_the_users(name):
    assert value(f"2*{name} + exp(0)", **{name: 3.0}) == 7


def test_micro_sign_is_mu():
    assert value("\u00b5", **{"\u03bc": 3.0}) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + yy", "character 5: unknown name 'yy'. Did you mean 'y'"),
        ("2x", "character 2: an operator is missing"),
        ("x(1 - y)", r"write x\*\("),
        ("exo(x)", "unknown function 'exo'. Did you mean 'exp'"),
        ("(x + 1", "character 1: this bracket is never closed"),
        ("x +", "ends too soon"),
        ("", "empty"),
        ("x.real", "'.' is not allowed"),
        ("x[0]", "round brackets"),
        ("x = 1", "Compare with =="),
        ("0,5*x", "decimals with a point"),
        ("__import__('os')", "unknown function"),
        ("'a'", "text can only be compared"),
        ("exp(x, y)", "takes one argument, not 2"),
        ("e^x", r"exp\(x\)"),
        ("1e999", "too large"),
        ("(" * 200 + "x" + ")" * 200, "limit is 100 levels"),
        ("-" * 5000 + "x", "limit is 100 levels"),
        ("x+" * 6000 + "x", "limit is 10,000 characters"),
    ],
)
def test_errors_name_place_and_cause(text, message):
    with pytest.raises(InputError, match=f"here.*{message}"):
        value(text)


def test_a_long_sum_is_not_deep():
    assert value("+".join(["x"] * 4000)) == pytest.approx(2800)


@given(st.text(alphabet="xy12.e+-*/^()<>=, '[]ifandot", max_size=25))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        assert np.ndim(value(text)) == 0
    except InputError as error:
        assert str(error).startswith("here")


SMOOTH = ["exp", "sin", "cos", "atan", "tanh", "erf", "sinh", "cosh"]
TEXTS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.3"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda p: f"({p[0]} {p[1]} {p[2]})")
        | st.tuples(st.sampled_from(SMOOTH), inner).map(lambda p: f"{p[0]}({p[1]}/9)")
        | st.tuples(st.sampled_from(["log", "sqrt"]), inner).map(lambda p: f"{p[0]}(1 + ({p[1]})**2)")
        | st.tuples(st.sampled_from(["asin", "acos", "tan"]), inner).map(lambda p: f"{p[0]}(sin({p[1]})/2)")
        | st.tuples(inner, inner).map(lambda p: f"((2 + sin({p[0]}))**cos({p[1]}) / (2 + cos({p[0]})))")
    ),
    max_leaves=6,
)


@given(TEXTS)
def test_first_and_second_derivatives_agree_with_sympy(text):
    node, theirs = parse(text, Scope(VALUES), "here"), sympy.sympify(text)
    for name in "xy":
        node, theirs = derivatives([node], name)[0], theirs.diff(name)
        assert evaluate([node], VALUES)[0] == pytest.approx(float(theirs.subs(VALUES)), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "slope"),
    [
        ("abs(1 - 3*x)", 3),
        ("max(x, 0.1)", 1),
        ("min(2*x, 1)", 0),
        ("where(x > 0, x^2, 5)", 1.4),
        ("expm1(x)", math.exp(0.7)),
    ],
)
def test_derivatives_of_pieces(text, slope):
    assert evaluate(derivatives([parse(text, Scope(VALUES), "")], "x"), VALUES)[0] == pytest.approx(slope)


def test_a_power_has_finite_slopes_at_zero():
    node = parse("x^y", Scope(VALUES), "")
    assert evaluate([*derivatives([node], "x"), *derivatives([node], "y")], {"x": 0.0, "y": 1.2}) == [0, 0]


def test_equal_parts_are_shared():
    assert len(walk([parse("exp(x*y) + exp(x*y)", Scope(VALUES), "")])) == 5
