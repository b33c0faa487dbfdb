"""Formulas of outputs: their intervals, their share of the work, and their refusals."""

from fractions import Fraction
from math import tanh

import numpy as np
import pytest

import golsfem
from golsfem.expressions.intervals import UndefinedError, formula_range
from golsfem.expressions.parser import parse
from golsfem.expressions.tree import FUNCTIONS, evaluate
from golsfem.studies import study
from tests.support import box_problem, holds

TEXTS = [f"{name}(x, y)" if each.nin == 2 else f"{name}(x)" for name, each in FUNCTIONS.items()]
TEXTS += ["x/y - x*y", "x^y", "x^3 + y^-2", "abs(x)^0.3", "sqrt(x) if x > 0 else y", "x <= y"]


@pytest.mark.parametrize("text", TEXTS)
def test_a_range_holds_every_value_and_closes_with_its_arguments(text):
    rng = np.random.default_rng(0)
    formula = parse(text, {})
    defined = 0
    for centre, width in zip(rng.uniform(-3, 3, (60, 2)), [2, 0.1, 1e-9] * 20, strict=True):
        points = centre[:, None] + width * rng.uniform(-1, 1, (2, 200))
        (values,) = evaluate([formula], points)
        try:
            lower, upper = formula_range(
                formula, {i: (min(x), max(x)) for i, x in enumerate(points)}
            )
        except UndefinedError:
            assert width > 1e-9 or not np.isfinite(values).all()
            continue
        defined += 1
        noise = 1e-15 * (1 + np.abs(values).max())
        assert lower - noise <= values.min() and values.max() <= upper + noise
        assert width > 1e-9 or upper - lower < 1e-4 * (1 + abs(upper))
    assert defined > 5


def test_decimals_are_exact_and_the_ends_are_rounded_outwards():
    lower, upper = formula_range(parse("x/3 + 0.1", {}), {0: (1.0, 1.0)})
    assert lower < Fraction(13, 30) < upper == np.nextafter(lower, 1)


def fin(**outputs):
    """u = sinh(m x) / sinh(m), so that q = m / tanh(m)."""
    outputs = {"q": {"flux": {"right": -1}}} | outputs
    parameters = {"m": 3, "c": "m^2", "slope": "x"}
    return box_problem(reaction="c", parameters=parameters, outputs=outputs)


def truth(m):
    return m / tanh(m)


def test_a_difference_that_nearly_cancels_meets_its_own_tolerance():
    problem = fin(
        more={"formula": "q", "with": {"m": "m + 1e-4"}}, change={"formula": "(more - q)/1e-4"}
    )
    result = golsfem.solve(problem, "change", rtol=1e-3)
    assert result.guaranteed and result.converged and result.radius <= 1e-3 * result.value
    assert holds(result, (truth(3 + 1e-4) - truth(3)) / 1e-4)


def test_the_effort_goes_to_the_input_that_matters(monkeypatch):
    asked = []
    solve = study.solve_output
    monkeypatch.setattr(study, "solve_output", lambda *x: asked.append(x[1]) or solve(*x))
    problem = fin(
        slight={"flux": {"right": -1}, "with": {"m": 9}},
        nothing={"gradient": [0, 1]},
        sum={"formula": "q + 1e-9*slight + 1e-9*nothing"},
    )
    results = golsfem.solve_all(problem, ["q", "sum"], rtol=1e-8)
    assert sorted(asked) == ["nothing", "q", "q", "slight"]
    assert all(result.converged for result in results.values())
    assert holds(results["sum"], truth(3) + 1e-9 * truth(9))


def test_changes_add_up_from_the_outside_in_and_reach_dependent_parameters():
    problem = fin(
        twice={"flux": {"right": -1}, "with": {"M": "2*m"}},
        inner={"formula": "twice + c"},
        outer={"formula": "inner", "with": {"m": 1.5}},
        fixed={"formula": "twice", "with": {"c": "c"}},
        constant={"formula": "m/2"},
    )
    known = {"twice": truth(6), "inner": truth(6) + 9, "outer": truth(3) + 2.25}
    known |= {"q": truth(3), "fixed": truth(3), "constant": 1.5}
    for name, result in golsfem.solve_all(problem, rtol=1e-6).items():
        assert result.converged and holds(result, known[name]), name


def test_it_is_guaranteed_only_if_every_input_is():
    problem = fin(wave={"volume": 1, "with": {"c": -16}}, sum={"formula": "q + wave"})
    result = golsfem.solve(problem, "sum")
    assert result.converged and not result.guaranteed and "wave" in result.reason
    assert holds(result, truth(3) + (1 - np.cos(4)) / (4 * np.sin(4)))


def test_an_input_that_stops_early_is_named():
    result = golsfem.solve(fin(f={"formula": "2*q"}), "f", rtol=1e-9, max_nodes=20, degree=1)
    assert result.guaranteed and holds(result, 2 * truth(3))
    assert not result.converged and "input q" in result.stopped and "budget" in result.stopped


def test_a_divisor_that_keeps_holding_zero_is_refused_and_one_that_is_small_is_not():
    problem = fin(
        same={"flux": {"right": -1}},
        bad={"formula": "1/(q - same)"},
        good={"formula": "1/(q - same + 1e-6)"},
    )
    assert holds(golsfem.solve(problem, "good", rtol=1e-2), 1e6)
    with pytest.raises(golsfem.InputError, match=r"outputs.bad.formula: it divides .* holds zero"):
        golsfem.solve(problem, "bad", max_nodes=500)


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        ({"a": {"formula": "b"}, "b": {"formula": "1 + a"}}, "circular: a -> b -> a"),
        ({"a": {"formula": "a", "with": {"m": "m + 1"}}}, "circular"),
        ({"a": {"formula": "2*qq"}}, "unknown name 'qq'; did you mean 'q'"),
        ({"a": {"formula": "heat loss"}, "heat loss": {"volume": 1}}, "rename 'heat loss'"),
        ({"a": {"formula": "q*x"}}, "unknown name 'x'"),
        ({"a": {"formula": "slope"}}, "depends on the position"),
        ({"a": {"formula": "m"}, "m": {"volume": 1}}, "both an output and a parameter"),
        ({"a": {"formula": "C"}, "C": {"matrix": ["left"]}}, r"as in C\[left,left\]"),
        ({"a": {"formula": "q", "volume": 1}}, "no further term"),
        ({"a": {"volume": 1, "with": {"n": 1}}}, "unknown parameter 'n'"),
        ({"a": {"volume": 1, "with": {"c": "1/0"}}}, "outputs.a.with.c"),
        ({"a": {"volume": "1/(m - 2)", "with": {"m": 2}}}, "with m = 2"),
        ({"a": {"unit": "W"}}, "give at least one"),
    ],
)
def test_bad_formulas_and_changes_are_refused_at_once(outputs, words):
    with pytest.raises(golsfem.InputError, match=words):
        fin(**outputs)


def test_only_a_linear_output_has_an_adjoint_and_it_sees_its_own_parameters():
    problem = fin(other={"flux": {"right": -1}, "with": {"m": 1}}, z={"formula": "q"})
    level = next(golsfem.adapt(problem, "other", degree=3))
    assert holds(level.interval, truth(1))
    assert holds(golsfem.certify(problem, *level.potentials(), "other"), truth(1))
    with pytest.raises(golsfem.InputError, match="no adjoint"):
        golsfem.adapt(problem, "z")
    with pytest.raises(golsfem.InputError, match="no field"):
        golsfem.solve(problem, "z").evaluate([0.5, 0.5])
