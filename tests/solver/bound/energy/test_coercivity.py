"""Operators with negative terms: proven where they are coercive, and doubted where they are not."""

from math import e, pi, tan

import pytest

import golsfem
from golsfem.bound.energy.coercivity import prove_coercivity
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.estimates.inf_sup import estimate_stability
from golsfem.linalg import limits
from tests.support import box_problem, holds

GROUNDED = {"left": {"dirichlet": 0}, "right": {"dirichlet": 0}}
EDDY = ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]


def norm_of(dimension=2, **changes):
    problem = box_problem(2, dimension, **changes)
    return EnergyNorm(problem.mesh, problem.primal)


# On the unit box, the worst v depends on x alone, which gives each constant in closed form.
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("share", [0.01, 0.5, 0.8, 1.001, 3])
@pytest.mark.parametrize("kind", ["reaction", "inflow", "interface"])
def test_the_constant_is_a_sharp_lower_bound(kind, share, dimension):
    def along(speed):
        return [speed, *[0] * (dimension - 1)]

    changes = {
        "reaction": {"reaction": -share * pi**2},
        "inflow": {"convection": along(2 * share), "boundary": {"right": {"dirichlet": 0}}},
        "interface": {"convection": {"east": along(8 * share)}},
    }[kind]
    found, true = prove_coercivity(norm_of(dimension, **changes)), max(1 - share, 0)
    assert (0.6 if dimension == 2 else 0.1) * true <= found <= true


@pytest.mark.parametrize(("dimension", "n"), [(2, 30), (3, 10)])
@pytest.mark.parametrize("share", [0.2, 1.01])
def test_a_large_mesh_gets_a_cruder_bound_without_a_factorisation(monkeypatch, dimension, n, share):
    monkeypatch.setitem(limits.AFFORDABLE, dimension, 0)
    problem = box_problem(n, dimension, reaction=-share * pi**2)
    true = max(1 - share, 0)
    assert 0.4 * true <= prove_coercivity(EnergyNorm(problem.mesh, problem.primal)) <= true


@pytest.mark.parametrize(
    "changes",
    [
        {"reaction": "hypot(x - 0.31, y - 0.57)^2 - 1e-8"},
        {"convection": ["x", 0]},
        {"convection": [0, 1]},
        {"convection": {"west": [1, 0]}},
        {"convection": ["where(x < 0.5, 0, 1)", 0]},
        {"convection": ["where(x < 0.3, 0, 1)", 0]},
        {"convection": EDDY},
        {"convection": [f"1e4*{x}" for x in EDDY]},
        {"convection": [0, 3], "boundary": GROUNDED | {"bottom": {"robin": {"coefficient": 1}}}},
    ],
)
def test_harmless_terms_keep_the_guarantee(changes):
    assert not next(golsfem.adapt(box_problem(**changes))).interval.doubt


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"reaction": -11}, "reaction is negative"),
        ({"reaction": "-1e8*(abs(x - 0.3) < 1e-6)"}, "reaction is negative"),
        ({"convection": ["30*x", 0]}, "c - div(b)/2 is negative"),
        ({"convection": [0, 30]}, "inflow"),
        (
            {
                "convection": [0, 30],
                "boundary": GROUNDED | {"bottom": {"robin": {"coefficient": 1}}},
            },
            "Robin",
        ),
        (
            {
                "convection": ["where(x < 0.03, 8, 8 + 1e-9)", 0],
                "boundary": {"right": {"dirichlet": 0}, "left": {"robin": {"coefficient": 0.01}}},
            },
            "coercivity could not be proved",
        ),
        ({"convection": {"east": [9, 0]}}, "b . n jumps near (0.5"),
        ({"convection": ["where(x < 0.5, 0, 9)", 0]}, "b . n jumps near (0.5"),
        ({"convection": ["where(x < 0.375, -10, 10)", 0]}, "b jumps"),
        ({"diffusion": "x", "boundary": {"right": {"dirichlet": 0}}}, "lower bound"),
    ],
)
def test_a_failed_hypothesis_is_named(changes, reason):
    assert reason in next(golsfem.adapt(box_problem(**changes))).interval.doubt


@pytest.mark.parametrize("k", [2, 3])
def test_a_negative_reaction_is_guaranteed_below_resonance(k):
    result = golsfem.solve(box_problem(reaction=-(k**2), source=1, boundary=GROUNDED), rtol=0.02)
    assert result.guaranteed and result.converged and holds(result, (2 * tan(k / 2) / k - 1) / k**2)


def test_mild_inflow_is_guaranteed_in_3d():
    changes = {"boundary": {"right": {"dirichlet": 0}}, "outputs": {"q": {"trace": {"left": 1}}}}
    result = golsfem.solve(box_problem(2, 3, convection=[1, 0, 0], source=1, **changes), rtol=1e-2)
    assert result.guaranteed and result.converged and holds(result, e - 2)


def test_between_resonances_the_estimate_converges():
    k = 5.2  # the nearest eigenvalue is 2 pi^2, and the worst one 4 pi^2
    found, is_settled = estimate_stability(norm_of(reaction=-(k**2)))
    assert is_settled and 0.6 < found / (1 - k**2 / (4 * pi**2)) < 1
    result = golsfem.solve(box_problem(reaction=-(k**2), source=1, boundary=GROUNDED), rtol=0.02)
    assert result.converged and not result.guaranteed
    assert holds(result, (2 * tan(k / 2) / k - 1) / k**2)


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"reaction": -(pi**2), "source": "x - 0.5"}, "unstable"),
        (
            {"convection": [40, 0], "source": 1, "boundary": {"right": {"dirichlet": 300}}},
            "unstable",
        ),
        ({"reaction": -12, "diffusion": "where(abs(x - 0.37) < 1e-6, 1e-6, 1)"}, "unstable"),
        ({"diffusion": "(x - 0.37)^2"}, "may vanish"),
        ({"diffusion": "x"}, "may vanish"),
        (
            {"diffusion": "x", "boundary": {"right": {"dirichlet": 0}, "left": {"neumann": 1e-4}}},
            "may vanish",
        ),
    ],
)
def test_without_evidence_an_estimate_does_not_converge(changes, doubt):
    result = golsfem.solve(box_problem(**changes), rtol=0.5, max_nodes=500)
    assert not result.converged and not result.guaranteed and doubt in result.stopped


def test_a_diffusion_may_vanish_on_an_axis():
    changes = {"boundary": {"right": {"dirichlet": 0}}, "outputs": {"q": {"volume": "x"}}}
    result = golsfem.solve(box_problem(diffusion="x", source="x", **changes), rtol=1e-2)
    assert result.converged and holds(result, 1 / 16)
