import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from golsfem import InputError
from golsfem.expressions.parser import parse
from golsfem.expressions.printing import show
from golsfem.expressions.tree import evaluate, number

POINT = np.array([[0.3], [0.7], [0.2]])
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)


def value(text, **parameters):
    tree = parse(text, {name: number(x) for name, x in parameters.items()})
    return float(np.ravel(evaluate([tree], POINT))[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2**3**2", 512),
        ("2^-1*4", 2),
        ("1-2-3", -4),
        ("8/4/2", 1),
        ("1e-8", 1e-8),
        ("010", 10),
        ("SIN(PI/2)", 1),
        ("\u22123\u00d72", -6),
        ("max(x, y, z)", 0.7),
        ("ln(exp(2))", 2),
        ("1 if x < 0.5 else 2", 1),
        ("if(x > 0.5, 1, 2)", 2),
        ("where(0 < x < 0.2, 1, 2)", 2),
        ("(x < y and not z > y) + (x > 1 or y > 1)", 1),
        ("3*(x >= 0.3)", 3),
        ("atan2(y, x)", math.atan2(0.7, 0.3)),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_python_keywords_and_accents_are_ordinary_names():
    assert value("lambda * e\u0301", **{"lambda": 2, "\u00e9": 3}) == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9**9", "not a finite number"),
        ("1/0", "not a finite"),
        ("0*sqrt(-1)", "not a finite"),
        ("1,5", "decimal comma"),
        ("2x", r"products with \*"),
        ("sinn(x)", "did you mean 'sin'"),
        ("__import__('os')", "unknown function"),
        ("x.real", "unexpected"),
        ("sin(x, y)", "takes 1"),
        ("(" * 200 + "1" + ")" * 200, "nested deeper"),
        ("-" * 500 + "1", "nested deeper"),
        ("1+" * 20_000 + "1", "longer than"),
        ("", "ends where"),
        ("1 # 2", "unexpected"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, {})


def test_long_sums_need_no_recursion():
    assert value("+".join(["x"] * 5000)) == pytest.approx(1500)


def test_a_comparison_does_not_hide_a_nan():
    assert math.isnan(value("where(sqrt(x - 1) < 2, 1, 0)"))


TOKENS = [
    *"xyz()+-*/^,<>.'\"[]_ 09e",
    "**",
    "sin",
    "max",
    " if ",
    " else ",
    " not ",
    "1e999",
    "where",
]


@seeded
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(TOKENS), max_size=25).map("".join)))
def test_any_text_parses_or_is_refused(text):
    try:
        result = value(text)
    except InputError as error:
        assert error.cause
    else:
        assert isinstance(result, float)


formulas = st.recursive(
    st.sampled_from(["x", "y", "z", "2.0", "0.5", "3.0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join),
        inner.map("-{}".format),
        inner.map("({})**2".format),
        inner.map("sin({})".format),
        inner.map("{}/4.0".format),
    ),
    max_leaves=8,
)


@seeded
@given(formulas)
def test_precedence_is_pythons(text):
    expected = eval(text, {"sin": math.sin, "x": 0.3, "y": 0.7, "z": 0.2})
    assert value(text) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    if not (shown := show(parse(text, {}))).count("..."):
        assert value(shown) == pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("text", ["max(1,5, 0)", "min(x, 2,5*y)", "max(x,1,5)", "hypot(x, 0,5)"])
def test_a_decimal_comma_among_arguments_is_refused(text):
    with pytest.raises(InputError, match="may be a decimal comma"):
        parse(text, {})


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("max(1,5,0)", "5"),
        ("max(x*2,3*y,1)", "max(x*2, 3*y, 1)"),
        ("1 + y²", "1 + y^2"),
        ("10⁻³*x", "0.001*x"),
    ],
)
def test_tight_commas_and_raised_digits(text, meaning):
    assert parse(text, {}) is parse(meaning, {})
