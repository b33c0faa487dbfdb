"""The truths of the hostile problems, each by a second route."""

import re
from dataclasses import replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from math import inf, nan, nextafter, pi
from random import Random
from types import SimpleNamespace

import mpmath
import pytest

import golsfem
from benchmarks.hostile import shapes
from benchmarks.hostile.draw import Draw, rounded
from benchmarks.hostile.generator import DIGITS, hostile_problem
from benchmarks.hostile.profiles import Profile
from benchmarks.hostile.trials import hostile_trial, summarise
from benchmarks.hostile.two_point import End, Operator
from golsfem.errors import CheckError
from tests.benchmarks.galerkin import galerkin_value


@pytest.fixture(autouse=True)
def long_numbers():
    with localcontext(Context(prec=DIGITS)), mpmath.workdps(50):
        yield


def exact(number):
    return mpmath.mpf(str(number))


def layers(starts, *pieces):
    """A profile from words: one for each start, and a string of coefficients for each piece."""
    return Profile(decimals(starts), [decimals(piece) for piece in pieces])


def decimals(words):
    return [Decimal(word) for word in words.split()]


def held(value):
    return End(*decimals(f"1 0 {value}"))


ONE, NONE, UNIT = Decimal(1), layers("0", "0"), layers("0", "1")


def test_series_give_the_closed_form_of_strong_inflow():
    inflow = Operator(ONE, UNIT, layers("0", "20"), NONE)
    u, _ = inflow.solve(UNIT, NONE, End(*decimals("0 1 0")), held(300))
    assert abs(exact(u(Decimal(0))) - 300 - (mpmath.exp(20) - 21) / 400) < 1e-40


def test_series_give_the_closed_form_near_a_resonance():
    k = Decimal("9.328")
    u, _ = Operator(ONE, UNIT, NONE, Profile.constant(-k * k)).solve(UNIT, NONE, held(0), held(0))
    mean = (2 * mpmath.tan(exact(k) / 2) / exact(k) - 1) / exact(k) ** 2
    assert abs(exact(u.integral(ONE)) - mean) < 1e-45


def test_series_give_the_resistance_of_a_kink_a_barrier_and_a_contrast():
    a = layers("0 0.25 0.5 0.500000001", "1e12", "1 8", "1e-9", "2")
    _, s = Operator(ONE, a, NONE, NONE).solve(NONE, NONE, held("1000000000.001"), held("1e9"))
    resistance = exact("0.25e-12") + mpmath.log(3) / 8 + 1 + exact("0.499999999") / 2
    assert abs(exact(s(ONE)) * resistance * 1000 - 1) < 1e-40


def test_series_agree_with_transfer_matrices():
    starts = "0 0.3 0.3000001"
    table = [("2", "1e-6", "1e9"), ("5", "-3", "1"), ("-7", "1e6", "4"), ("1", "-1e7", "3")]
    a, b, c, f1, f2 = (layers(starts, *row) for row in [*table, ("0.5", "2", "-1")])
    u, s = Operator(ONE, a, b, c).solve(f1, f2, End(*decimals("2 1 3")), held(1))
    state = mpmath.matrix([exact(u(Decimal(0))), exact(s(Decimal(0))), 1])
    assert abs(2 * state[0] + state[1] - 3) < 1e-40
    for start, end in zip(a.starts, [*a.starts[1:], ONE], strict=True):
        k, speed, rate, load, shift = (exact(x(start)) for x in (a, b, c, f1, f2))
        rates = [[0, -1 / k, -shift / k], [-rate, speed / k, load + speed * shift / k], [0, 0, 0]]
        state = mpmath.expm(mpmath.matrix(rates) * exact(end - start)) * state
    assert abs(state[0] - 1) < 1e-35 and abs(state[1] / exact(s(ONE)) - 1) < 1e-35


@pytest.mark.parametrize("number", [1, 2, 3])
def test_resonances_are_the_eigenvalues(number):
    found = Operator(ONE, UNIT, layers("0", "4"), UNIT).resonance(held(0), held(0), number)
    assert found == pytest.approx((number * pi) ** 2 + 4, rel=1e-6)


@pytest.mark.parametrize("shape", shapes.BUMPS)
def test_integrals_are_those_of_the_written_formulas(shape):
    draw, at, width = Draw(Random(1), 2, ["far origin"]), Decimal("0.3"), Decimal("1e-6")
    box = draw.box
    assert box.turn[0][0] == 1
    field = shapes.bump(draw, 0, shape, at, width) * shapes.step(draw, 0, at, ONE, Decimal(3))
    field *= draw.linear([0]) * draw.linear([0])
    names = {"exp": mpmath.exp, "where": lambda test, a, b: a if test else b, "exact": exact}
    code = compile(re.sub(r"\d[\d.]*(e[-+]\d+)?", r"exact('\g<0>')", field.text), "field", "eval")
    points = [exact(box.origin[0] + at + k * width) for k in (-9, -4, -1, 0, 1, 4, 9)]
    with mpmath.workdps(35):
        integral = mpmath.quad(
            lambda x: eval(code, names | {"x": x}), points, method="gauss-legendre"
        )
    assert abs(exact(box.integral(field) / box.sizes[1]) / integral - 1) < 1e-21


def test_more_digits_move_a_truth_by_far_less_than_its_slack():
    for seed in range(200):
        case = hostile_problem(seed)
        assert abs(hostile_problem(seed, 150).truth - case.truth) < case.slack / 1000, seed


@pytest.fixture
def tamed(monkeypatch):
    """Offsets, contrasts and widths within 1e-3 to 1e3, which plain Galerkin can take."""

    def size(draw, low, high):
        return rounded(10 ** min(max(draw.rng.uniform(low, high), -3), 3))

    monkeypatch.setattr(Draw, "size", size)


@pytest.mark.usefixtures("tamed")
@pytest.mark.parametrize("seed", [seed for seed in range(60) if seed % 10 != 9])
def test_another_solver_finds_the_truth_from_the_written_formulas(seed):
    value, size = galerkin_value(seed)
    assert abs(value - float(hostile_problem(seed).truth)) <= 3e-3 * size


def test_plain_problems_are_inside_the_guaranteed_intervals():
    seeds = [seed for seed in range(400) if "plain" in hostile_problem(seed).features]
    trials = [hostile_trial(seed, rtol=1e-3, max_nodes=150) for seed in seeds]
    assert any("3d" in x["features"] for x in trials)
    assert not any(x["miss"] for x in trials)
    assert sum(x["outcome"] == "guaranteed" for x in trials) >= 0.9 * len(trials)


def test_a_seed_always_gives_the_same_small_problem():
    for seed in range(50):
        case = hostile_problem(seed)
        assert case == hostile_problem(seed) and 2 <= case.mesh.build().cell_count <= 50


def test_bounds_are_compared_with_the_decimal_truth():
    case = replace(hostile_problem(0), truth=Fraction(1, 10), slack=Fraction(0))
    assert not case.is_within(0.1, 1) and case.is_within(nextafter(0.1, 0), 0.1)
    assert case.is_within(-inf, inf) and not case.is_within(nan, nan)


@pytest.mark.parametrize(
    ("earlier", "converged", "outcome", "miss"),
    [
        (False, False, "declined", False),
        (True, False, "declined", True),
        (False, True, "estimated", True),
    ],
)
def test_only_what_is_vouched_for_can_miss(monkeypatch, earlier, converged, outcome, miss):
    wrong = {"lower": 1e30, "upper": 2e30, "guaranteed": False}
    history = [wrong | {"guaranteed": earlier}, wrong]
    result = SimpleNamespace(
        **wrong, converged=converged, history=history, nodes=4, reason="", stopped=""
    )
    monkeypatch.setattr(golsfem, "solve", lambda *_, **__: result)
    trial = hostile_trial(0)
    assert (trial["outcome"], trial["miss"]) == (outcome, miss)
    assert summarise([trial])["seeds_with_a_miss"] == [0] * miss


@pytest.mark.parametrize(
    ("error", "outcome"),
    [(golsfem.InputError, "declined"), (CheckError, "crashed"), (ValueError, "crashed")],
)
def test_a_refusal_is_no_crash(monkeypatch, error, outcome):
    def fail(*_, **__):
        raise error("no")

    monkeypatch.setattr(golsfem, "solve", fail)
    assert hostile_trial(0)["outcome"] == outcome
