import math
import re

import numpy as np
import pytest
import sympy

from golsfem.expressions.calculus import derivative, rounding_error
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.parser import parse
from golsfem.expressions.rewriting import cancelled
from golsfem.expressions.tracing import from_callable
from golsfem.expressions.tree import FUNCTIONS, evaluate

FORMULAS = [
    *(f"{name}(x - y*y)" for name, ufunc in FUNCTIONS.items() if ufunc.nin == 1),
    *(f"{name}(x*y, x - 0.3)" for name, ufunc in FUNCTIONS.items() if ufunc.nin == 2),
    "x/y",
    "(x - y)^3",
    "x^-2",
    "x^-3",
    "x^1.5",
    "2^(x*y)",
    "x^y",
    "where(x*x < y, x, exp(y))",
    "(x <= y)*x",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_enclosures_hold_every_value(text):
    rng, tree = np.random.default_rng(1), parse(text, {})
    corners = rng.uniform(-3, 3, (2, 1, 400)) + rng.normal(size=(2, 3, 400)) * rng.random(400) ** 3
    (values,) = evaluate([tree], rng.dirichlet([1, 1, 1], 200) @ corners)
    low, high, *_ = enclose(tree, corners)
    assert np.isfinite(values).any()
    assert not ((values < low - 1e-12) | (values > high + 1e-12)).any()
    assert (np.isfinite(low) & np.isfinite(high))[np.isfinite(values).all(axis=0)].mean() > 0.5


@pytest.mark.parametrize("text", FORMULAS)
def test_derivatives_match_differences(text):
    tree, points = parse(text, {}), np.random.default_rng(2).uniform(0, 2, (2, 200))
    for axis, step in enumerate(1e-6 * np.eye(2)[:, :, None]):
        ahead, behind = (evaluate([tree], points + sign * step)[0] for sign in (1, -1))
        known = np.isfinite(ahead) & np.isfinite(behind)
        found = np.broadcast_to(evaluate([derivative(tree, axis)], points)[0], 200)
        assert found[known] == pytest.approx(
            (ahead[known] - behind[known]) / 2e-6, rel=1e-4, abs=1e-7
        )


def test_a_jump_is_wild_only_where_it_crosses_a_cell():
    triangle = np.array([[0.0, 1, 0], [0, 0, 1]])[:, :, None]
    for text, nonsmooth in (("x + y < 1", 0), ("x + y <= 0", 0), ("x + y < 0.99", 0.5)):
        found = enclose(parse(f"where({text}, 1, 2)", {}), triangle)
        assert found.nonsmooth == nonsmooth and found.jumps == (nonsmooth > 0)


@pytest.mark.parametrize("text", FORMULAS)
def test_a_small_jump_stays_small_inside_any_function(text):
    rng = np.random.default_rng(4)
    corners = rng.uniform(0.1, 2, (2, 1, 400)) + 0.01 * rng.normal(size=(2, 3, 400))
    points, names = (
        rng.dirichlet([1, 1, 1], 50) @ corners,
        {"t": parse("x + 1e-6*sign(sin(1e4*y))", {})},
    )
    rough, smooth = parse(re.sub(r"\bx\b", "t", text), names), parse(text, {})
    nonsmooth, is_tame = enclose(rough, corners).nonsmooth, enclose(smooth, corners).nonsmooth == 0
    change = np.abs(np.subtract(*evaluate([rough, smooth], points))).max(axis=0)
    assert not (change > nonsmooth + 1e-13)[is_tame].any()
    assert np.median(nonsmooth[is_tame & np.isfinite(change)]) < 1e-4


@pytest.mark.parametrize("text", ["100000.001 - 100000", "(1 + 1e-30 - 1)*1e27", "0.1^3"])
def test_decimals_are_folded_exactly(text):
    assert parse(text, {}).value == 0.001


@pytest.mark.parametrize("text", ["(1e8 + x) - 1e8", "exp(30*x)", "sin(1e6*pi*x)", "1/(x - 0.1)"])
def test_the_rounding_error_covers_the_true_one(text):
    points, tree = np.random.default_rng(5).random((1, 40)), parse(text, {})
    exact = sympy.sympify(text, rational=True)
    errors = [
        float(abs(exact.subs("x", sympy.Rational(x)).evalf(40) - sympy.Rational(value)))
        for x, value in zip(points[0], evaluate([tree], points)[0], strict=True)
    ]
    shares = errors / rounding_error(tree, points)
    assert 0.02 < shares.max() <= 1


def test_cancelling_terms_are_seen_and_others_kept():
    assert (
        cancelled(
            parse("pi*cos(pi*x)*sin(y) + (x + 1)^2 - x*(x + 2) - sin(y)*cos(pi*x)*pi", {})
        ).value
        == 1
    )
    assert cancelled(tree := parse("x*y - 0.999999999*y*x", {})) is tree


@pytest.mark.parametrize(
    ("function", "is_opaque"),
    [
        (lambda x, y: np.where((x < 0.5) & (y > 0.2), np.exp(x), 2 * np.ones_like(y)), False),
        (lambda x, y: np.hypot(x, y) ** 3 - abs(-y), False),
        (lambda x, y: np.log1p(x) * (y < 0.5).astype(float) + np.cbrt(x - y), False),
        (lambda x, y: math.sin(x), True),
        (lambda x, y: 1.0 if x < 0.5 else y, True),
        (lambda x, y: np.interp(x, [0, 1], [3, 4]), True),
    ],
)
def test_callables_keep_their_values(function, is_opaque):
    points = np.random.default_rng(3).random((2, 50))
    tree = from_callable(function, points[:, :10])
    assert tree.is_opaque == is_opaque
    assert evaluate([tree], points)[0] == pytest.approx([float(function(*p)) for p in points.T])


def test_tracing_follows_aliases_arrays_and_matrices():
    def aliased(x, y):
        first = second = np.zeros_like(x)
        first += np.exp(-1e9 * (x - 0.4) ** 2)
        return second

    samples, point = np.random.default_rng(3).random((2, 10)), np.array([[0.4], [0.5]])
    assert evaluate([from_callable(aliased, samples)], point) == [1]
    assert evaluate(from_callable(lambda x, y: [np.ones(len(x)), 2], samples), point) == [1, 2]
    row = from_callable(lambda x, y: (1 + x) * np.eye(2), samples)[0]
    assert not row[0].is_opaque and evaluate(row, point) == [1.4, 0]


@pytest.mark.parametrize("text", ["(1 - y)^2", "sqrt(1 - y)", "hypot(1 - y, y - 1)"])
def test_a_part_that_vanishes_along_a_facet_is_smooth_there(text):
    facet = np.array([[0.0, 0.5], [1, 1]])[:, :, None]
    assert enclose(parse(f"{text} + sin(x)", {}), facet).nonsmooth == 0
