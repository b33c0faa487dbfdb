from itertools import islice

import numpy as np
import pytest

import golsfem
from golsfem.toolkit import STRATEGIES, doerfler
from tests.support import EXAMPLES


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


def cell_counts(marking, **options):
    problem = golsfem.load_problem(EXAMPLES / "two_soils.yaml")
    levels = golsfem.adapt(problem, "discharge", marking=marking, **options)
    return [level.mesh.cell_count for level in islice(levels, 3)]


@pytest.mark.parametrize("name", ["balanced", "primal_only", "uniform"])
def test_adapt_takes_a_strategy_itself_as_it_takes_its_name(name):
    assert cell_counts(STRATEGIES[name], theta=0.3) == cell_counts(name, theta=0.3)


def test_a_users_strategy_gets_the_squares_and_theta_and_cannot_spoil_them():
    def strategy(squares, theta):
        marked = doerfler(squares[0], theta)
        squares[:] = 0
        return marked

    def of_the_level(level, theta=0.3):
        return doerfler(level.squared_estimators[0], theta)

    expected = cell_counts("primal_only", theta=0.3)
    assert expected != cell_counts("primal_only")
    assert cell_counts(strategy, theta=0.3) == cell_counts(of_the_level) == expected


def test_a_strategy_that_marks_nothing_ends_the_levels_and_a_wrong_shape_is_refused():
    assert len(cell_counts(lambda squares, theta: squares[0] < 0)) == 1
    with pytest.raises(golsfem.InputError, match="one bool for each cell"):
        cell_counts(lambda squares, theta: np.argsort(squares[0])[:5])
