from types import SimpleNamespace

import psutil
import pytest

import golsfem
from golsfem.adaptivity.stopping import StoppingCriterion, Tolerance
from tests.support import EXAMPLES, box_problem, holds, levels_to


def test_it_stops_at_the_first_level_that_is_narrow_enough():
    result = golsfem.solve(box_problem(source=2), rtol=1e-4, degree=1)
    before = result.history[-2]
    assert result.converged and holds(result, 2 / 3)
    assert result.radius <= 1e-4 * result.value < (before["upper"] - before["lower"]) / 2


def test_the_node_budget_is_never_exceeded():
    result = golsfem.solve(box_problem(source=2), rtol=1e-9, max_nodes=500, degree=1)
    assert not result.converged and "500 nodes" in result.stopped
    assert 250 < result.nodes <= 500 and holds(result, 2 / 3)


def test_an_output_that_is_zero_asks_for_an_absolute_tolerance():
    problem = box_problem(source=2, outputs={"q": {"volume": "y - 0.5"}})
    assert "absolute tolerance" in golsfem.solve(problem, max_nodes=200).stopped
    assert golsfem.solve(problem, atol=1e-4).converged


def test_it_does_not_refine_below_rounding():
    result = golsfem.solve(box_problem(), rtol=0)
    assert "rounding" in result.stopped and result.nodes == 9 and holds(result, 0.5)


def test_data_that_vanish_at_the_nodes_do_not_end_the_loop():
    boundary = {"left": {"dirichlet": "(y*(1 - y)*(2*y - 1))^2"}}
    *_, level = levels_to(1000, box_problem(boundary=boundary))
    assert level.gamma0 == pytest.approx(1 / 210, rel=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"rtol": -1},
        {"atol": float("nan")},
        {"max_nodes": 0},
        {"output": "p"},
        {"rtol": "1e-3"},
        {"threads": -1},
        *({"degree": x} for x in (0, 11, 2.5, True, "high", None)),
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(golsfem.InputError):
        golsfem.solve(box_problem(), **options)


def test_a_tolerance_below_rounding_is_recognised_early():
    result = golsfem.solve(
        box_problem(source=1, boundary={"default": {"dirichlet": 0}}), rtol=1e-17, degree=1
    )
    assert "below what rounding allows" in result.stopped and result.nodes < 50_000
    assert result.guaranteed and holds(result, 0.035144253738788)


@pytest.mark.parametrize("degree", ["auto", 1, 6])
def test_the_budget_follows_the_memory(monkeypatch, degree):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1.45e8))
    problem = golsfem.load_problem(EXAMPLES / "checkerboard.yaml")
    result = golsfem.solve(problem, rtol=1e-8, max_nodes=10**9, degree=degree)
    assert not result.converged and "GB of memory" in result.stopped and holds(result, 10)


def test_a_first_level_that_memory_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1e6))
    with pytest.raises(golsfem.InputError, match="memory"):
        golsfem.solve(box_problem())


def test_disjoint_intervals_withdraw_the_guarantee():
    """Levels of two problems stand for those of one, of which the first has missed something."""
    criterion = StoppingCriterion(Tolerance(1e-9, 0))
    criterion.start("rounding")
    first, second = (next(golsfem.adapt(box_problem(source=source))) for source in (1, 100))
    assert criterion.take(first).guaranteed and not second.interval.doubt
    result = criterion.take(second)
    assert not (result.guaranteed or result.converged) and "disjoint" in result.reason
