from dataclasses import replace
from math import e, pi, tanh

import numpy as np
import pytest

import golsfem
from benchmarks.reliability import trial
from golsfem.bound.allowances import quadrature
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.equilibration import equilibrate
from golsfem.bound.majorant import DualNorm
from golsfem.residuals.approximation import Approximation
from tests.support import box_problem, holds, random_refinements

LEFT = {"left": {"dirichlet": 0}}
WAVE = "cos(2*pi*x)"  # its mean vanishes on both triangles of the unit square


def load(datum):
    return {"source": datum, "outputs": {"q": {"volume": datum}}}


# With zero for both approximations, each problem leaves one term of M to cover the whole value.
ONE_TERM = [
    ("constitutive", 1 / 3, {"flux_source": ["x", 0], "outputs": {"q": {"gradient": ["-x", 0]}}}),
    ("oscillation", 1 / (8 * pi**2), load(WAVE)),
    ("oscillation", 1e4 / (8 * pi**2), {"diffusion": [[1e-4, 0], [0, 1]], **load(WAVE)}),
    ("reaction", 0.5 / (4 * pi**2 + 1e4), {"reaction": 1e4, "boundary": {}, **load(WAVE)}),
    (
        "trace",
        tanh(2 * pi) / (4 * pi),
        {
            "boundary": LEFT | {"right": {"neumann": "-cos(2*pi*y)"}},
            "outputs": {"q": {"trace": {"right": "cos(2*pi*y)"}}},
        },
    ),
    (
        "robin",
        1e4 / 101,
        {
            "boundary": LEFT | {"right": {"robin": {"coefficient": 100, "ambient": 1}}},
            "outputs": {"q": {"trace": {"right": 100}}},
        },
    ),
    ("correction", 1 / 3, load(1)),
    (
        "correction",
        100 + 1 / 3,
        {"boundary": {"left": {"robin": {"coefficient": 0.01}}}, **load(1)},
    ),
    ("correction", 100, {"reaction": 0.01, "boundary": {}, **load(1)}),
]


@pytest.mark.parametrize(("term", "value", "changes"), ONE_TERM)
def test_each_term_is_needed(monkeypatch, term, value, changes):
    monkeypatch.setattr("golsfem.expressions.enclosure.ROUGHNESS_LIMIT", 7)  # lets the wave pass
    problem = box_problem(1, **({"boundary": LEFT} | changes))
    zero = golsfem.Potential(np.zeros(4), flux=np.zeros((2, 3)))
    found = golsfem.certify(problem, zero, zero)
    assert holds(found, value) and found.upper < 20 * value
    whole = DualNorm.majorant

    def without(self, integrals):
        majorant = whole(self, integrals)
        return replace(majorant, **{term: 0 * getattr(majorant, term)})

    monkeypatch.setattr(DualNorm, "majorant", without)
    assert not holds(golsfem.certify(problem, zero, zero), value)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("side", ["primal", "adjoint"])
def test_the_lifting_is_needed(monkeypatch, dimension, side):
    """The other side is linear, so all of the error comes from the Dirichlet data."""
    data, weight = ("y*(1 - y)", 1) if side == "primal" else (1, "y*(1 - y)")
    boundary = {"left": {"dirichlet": data}, "right": {"dirichlet": 0}}
    problem = box_problem(
        2, dimension, boundary=boundary, outputs={"q": {"flux": {"right": weight}}}
    )
    found = next(golsfem.adapt(problem)).interval
    assert holds(found, 1 / 6) and found.radius < 1e-12
    monkeypatch.setattr(Approximation, "lifted", lambda approximation, extra: approximation)
    assert not holds(next(golsfem.adapt(problem)).interval, 1 / 6)


def test_the_quadrature_allowance_is_needed(monkeypatch):
    monkeypatch.setattr("golsfem.residuals.quadrature.affordable_degree", lambda *_: 2)
    problem = box_problem(outputs={"q": {"volume": "exp(2*x)"}})  # u = x is exact at once
    assert holds(next(golsfem.adapt(problem)).interval, (e**2 + 1) / 4)
    monkeypatch.setattr(quadrature, "SAFETY", 0)
    assert not holds(next(golsfem.adapt(problem)).interval, (e**2 + 1) / 4)


def test_the_lower_bound_lies_below_a_variable_tensor():
    problem = box_problem(diffusion=[["1.01 + sin(9*x)", "y/20"], ["y/20", "exp(3*y)"]])
    points = np.random.default_rng(0).dirichlet([0.3] * 3, 2000) @ problem.mesh.cell_vertices()
    values = np.moveaxis(problem.primal.regions[0].diffusion(points), (0, 1), (2, 3))
    shares = np.linalg.eigvals(
        np.moveaxis(EnergyNorm(problem.mesh, problem.primal).lower.metric, -1, 0) @ values
    ).min(axis=(0, 2))
    assert (shares >= 1).all() and (shares < 1.6).all()


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_equilibrated_correction_is_a_conforming_flux_that_balances_every_cell(dimension):
    problem = box_problem(2, dimension, boundary=LEFT, reaction={"east": 5})
    *_, step = random_refinements(problem.mesh, 0, 6)
    mesh, sources = step.fine, np.random.default_rng(0).normal(size=step.fine.cell_count)
    fluxes, absorbed, *_ = equilibrate(
        mesh, EnergyNorm(problem.mesh, problem.primal).network, sources, []
    )
    assert fluxes.sum(axis=1) + absorbed == pytest.approx(sources, abs=1e-11)
    net = np.bincount(mesh.facets.of_cells.ravel(), fluxes.T.ravel())
    net[mesh.boundary.facets[problem.primal.constraints(mesh).has_value]] = 0
    assert np.abs(net).max() < 1e-11
    assert not absorbed[mesh.cell_vertices().mean(axis=1)[0] < 0.5].any()


@pytest.mark.parametrize("seed", range(24))
def test_random_problems_lie_inside_on_every_level(seed):
    found = trial(seed, max_nodes=150)
    assert found["misses"] == 0 and found["guaranteed"] == found["intervals"] >= 1


def test_an_inexact_solve_only_widens_the_interval():
    problem = box_problem(16, source=1, boundary=LEFT)
    level = next(golsfem.adapt(problem))
    error = 0.01 * np.sin(5 * level.mesh.points.prod(axis=1))
    loose = golsfem.certify(problem, level.primal + error, level.adjoint - error)
    assert holds(loose, 1 / 3) and loose.upper - loose.lower > 2 * level.interval.radius


def test_a_diffusion_that_dips_gives_no_false_guarantee():
    problem = box_problem(diffusion="1e-5 + x", outputs={"q": {"flux": {"left": 1}}})
    x, flux = problem.mesh.points[:, 0], np.outer(np.ones(9), [0.087, 0])
    found = golsfem.certify(
        problem, golsfem.Potential(x, flux=-flux), golsfem.Potential(1 - x, flux=flux)
    )
    assert holds(found, 1 / np.log(1 + 1e5))
    result = golsfem.solve(
        box_problem(diffusion="1e-2 + x", outputs={"q": {"flux": {"left": 1}}}), rtol=1e-2
    )
    assert result.guaranteed and holds(result, 1 / np.log(101))


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        # An inlet of Danckwerts' kind: u = 2 - exp(x - 1)
        (
            {
                "convection": [1, 0],
                "boundary": {
                    "left": {"robin": {"coefficient": 1, "ambient": 2}},
                    "right": {"dirichlet": 1},
                },
            },
            1 + 1 / e,
        ),
        ({"reaction": "x*(1 - x)", "source": "x*(1 - x)", "boundary": {}}, 1),
        (
            {
                "diffusion": [
                    ["1 + 100*cos(x)^2", "50*sin(2*x)"],
                    ["50*sin(2*x)", "1 + 100*sin(x)^2"],
                ],
                "boundary": {"left": {"dirichlet": 3}},
            },
            3,
        ),
    ],
)
def test_harder_coefficients_keep_the_guarantee(changes, value):
    result = golsfem.solve(box_problem(**changes), max_nodes=5000)
    assert result.guaranteed and result.converged and holds(result, value)


def test_changing_the_values_of_a_level_does_not_move_its_interval():
    problem = box_problem(8, source=1, boundary={"default": {"dirichlet": "x*x"}})
    level, untouched = (next(golsfem.adapt(problem)) for _ in range(2))
    level.primal[:] *= 1.5
    assert level.interval.centre == untouched.interval.centre and not level.interval.doubt
