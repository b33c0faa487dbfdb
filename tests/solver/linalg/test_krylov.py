"""Conjugate gradients with several loads at once."""

import numpy as np

from golsfem.linalg.krylov import conjugate_gradients

EIGENVALUES = np.linspace(1, 100, 400)


def solve(loads, steps=200):
    return conjugate_gradients(
        lambda x: EIGENVALUES * x, np.copy, loads, lambda gain: 1e-12 * gain, steps
    )


def test_each_load_gets_its_own_accuracy_whatever_its_size():
    loads = np.random.default_rng(0).standard_normal((4, 400)) * np.c_[[1, 1e-30, 0, 1]]
    loads[3, 1:] = 0  # this one is done after a step
    found = solve(loads)
    exact = loads / EIGENVALUES
    errors = (found.solution - exact) ** 2 @ EIGENVALUES
    assert found.converged and (errors <= 2e-12 * exact**2 @ EIGENVALUES).all()
    assert found.steps == max(solve(load).steps for load in loads)


def test_too_few_steps_are_reported():
    assert not solve(np.ones((2, 400)), steps=3).converged
