import numpy as np
import pytest

from golsfem.adaptivity.marking import STRATEGIES, doerfler


@pytest.mark.parametrize("seed", range(25))
def test_doerfler_sets_are_sufficient_and_minimal(seed):
    rng = np.random.default_rng(seed)
    values, theta = rng.random(rng.integers(1, 300)) ** rng.integers(1, 9), rng.uniform(0.05, 0.99)
    marked = doerfler(values, theta)
    assert (
        values[marked].sum() >= theta * values.sum() > values[marked].sum() - values[marked].min()
    )
    assert values[marked].min() > values[~marked].max(initial=0)


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.parametrize("seed", range(4))
def test_scale_order_and_rounding_do_not_change_the_choice(name, seed):
    rng, mark = np.random.default_rng(seed), STRATEGIES[name]
    squares, order = np.repeat(rng.random((2, 40)) ** 4, 3, axis=1), rng.permutation(120)
    noisy = squares * [[1e-9], [1e7]] * (1 + 1e-12 * rng.normal(size=squares.shape))
    assert (mark(noisy[:, order], 0.5) == mark(squares, 0.5)[order]).all()


def test_each_strategy_on_a_worked_example():
    squares = np.array([[90, 0, 0, 6, 4], [0, 40, 35, 20, 5]], dtype=float)
    assert {
        name: np.flatnonzero(mark(squares, 0.7)).tolist() for name, mark in STRATEGIES.items()
    } == {
        "balanced": [0, 1, 2],
        "product": [3],
        "primal_only": [0],
        "mommer_stevenson": [0],
        "feischl_praetorius_van_der_zee": [0, 1],
        "uniform": [0, 1, 2, 3, 4],
    }


def test_nothing_is_marked_where_nothing_is_wrong():
    assert not doerfler(np.zeros(5), 0.5).any()
    assert doerfler(np.array([1.0, 0, 2]), 1).tolist() == [True, False, True]
