"""The bound gives no guarantee for fields that break a constraint."""

from dataclasses import replace

import pytest

import golsfem
from golsfem.bound.energy.form import BilinearForm
from golsfem.bound.integrals import Integrals
from golsfem.bound.interval import find_terms
from golsfem.bound.premises import Premises
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.reduction.steps import reduce_problem
from golsfem.residuals.quadrature import Quadrature
from tests.support import COMBINED, ENDS, box_problem


def _raise_potential(side):
    side.space.potential(side.coefficients)[:] += 1e-9
    return side


def _leak_flux(side):
    side.coefficients[: side.space.flux_count] += 1e-6
    return side


def _two_levels(side):
    return replace(side, levels=(side.levels[0] + 1e-6,))


PROBLEMS = {
    "linear": box_problem,
    "lifted": lambda: box_problem(boundary={"left": {"dirichlet": "sin(y)"}}),
    "contact": lambda: golsfem.load_problem(COMBINED / "pipe_joint.yaml"),
    "floating": lambda: box_problem(source=1, boundary={"left": ENDS["left"], "right": "floating"}),
}


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("linear", _raise_potential, "misses its Dirichlet data"),
        ("lifted", _raise_potential, "misses its Dirichlet data"),
        ("contact", _leak_flux, "flux is lost at a joint"),
        ("floating", _two_levels, "floating"),
    ],
)
def test_a_pair_that_breaks_a_constraint(name, fault, words):
    plain = reduce_problem(PROBLEMS[name](), None)
    premises = Premises(BilinearForm(plain.mesh, plain.systems[0]), plain.systems)
    solver = LeastSquaresSolver(premises.form.norm, plain.systems, None)
    primal, adjoint = (minimiser.approximation for minimiser in solver.solve())

    def interval(*pair):
        integrals = Integrals.of(pair, solver.quadrature)
        return find_terms(premises, solver.quadrature, pair, integrals).interval()

    assert not interval(primal, adjoint).doubt
    spoilt = interval(fault(primal), adjoint)
    assert "a self-check has failed" in spoilt.doubt and words in spoilt.doubt and spoilt.unsettled


def test_a_rule_that_is_too_weak_for_the_data():
    plain = reduce_problem(box_problem(source="x^4"), None)
    premises = Premises(BilinearForm(plain.mesh, plain.systems[0]), plain.systems)
    solver = LeastSquaresSolver(premises.form.norm, plain.systems, None)
    pair = [minimiser.approximation for minimiser in solver.solve()]
    weak = Quadrature(solver.space, 2)
    assert "quadrature" in find_terms(premises, weak, pair, Integrals.of(pair, weak)).verdict.doubt
