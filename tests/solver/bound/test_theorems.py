"""The paper's identities, on random conforming approximations that solve nothing.

The paper's side of each identity is written out here from its definitions, with sympy's fields.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from sympy import Matrix

import golsfem
from golsfem.adaptivity.marking import balanced_indicators
from golsfem.bound.integrals import Integrals
from golsfem.elements.blocks import Block, facet_blocks
from golsfem.elements.quadrature import simplex_rule
from golsfem.elements.space import Space
from golsfem.least_squares.unknowns import impose_conditions
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import CellData, Weights
from manufactured.quadrature import box
from manufactured.smooth import Region, Side, problem_file, three_routes
from manufactured.symbols import divergence, x, y
from tests.support import random_refinements, unit_box

# Both potentials are linear on the Dirichlet side x = 0, so every degree can conform.
REGION = Region(
    [box((0, 1), (0, 1))],
    Matrix([[2 + x, y / 2], [y / 2, 1 + x * y]]),
    Matrix([1 + y, x - 2]),
    1 - 3 * x * y,
    1 + y + x * sympy.sin(2 * x + y),
    2 - y + x * sympy.exp(x - y),
    Matrix([y**2, sympy.cos(x)]),
    Matrix([x * y, 1 - x]),
)
SIDES = {
    "left": Side(REGION, box(0, (0, 1)), (-1, 0)),
    "right": Side(REGION, box(1, (0, 1)), (1, 0), 0),
    "bottom": Side(REGION, box((0, 1), 0), (0, -1), 0),
    "top": Side(REGION, box((0, 1), 1), (0, 1), 0),
}
ALL = slice(None)


@cache
def exact():
    content = problem_file({"default": REGION}, SIDES)
    problem = golsfem.Problem(unit_box(), **content.pop("equation"), **content)
    return problem, float(three_routes({"all": REGION}, SIDES, 12)["J_p(u)"])


def at(formula, block):
    entries = formula if isinstance(formula, Matrix) else [formula]
    values = [
        sympy.lambdify((x, y), entry)(*block.points) + 0 * block.points[0] for entry in entries
    ]
    return np.squeeze(np.reshape(values, (*getattr(formula, "shape", ()), *block.points.shape[1:])))


@pytest.fixture(params=range(4), scope="module")
def s(request):
    """Everything at the quadrature points, in the paper's notation."""
    (problem, gamma), rng = exact(), np.random.default_rng(request.param)
    *_, step = random_refinements(problem.mesh, request.param, 4)
    mesh, space = step.fine, Space(step.fine, 1 + request.param)
    quadrature, pair = Quadrature(space, 21), []
    for system in (problem.primal, problem.adjoint()):
        pair.append(Approximation(system, space, rng.normal(size=space.size)))
        impose_conditions(pair[-1], quadrature)
    block = Block(space, ALL, simplex_rule(2, 21))
    n = SimpleNamespace(
        gamma=gamma, pair=pair, block=block, integrals=Integrals.of(pair, quadrature)
    )
    for name in ("b", "c", "u", "z", "f1", "f2", "g1", "g2", "sigma", "r"):
        setattr(n, name, at(getattr(REGION, name), block))
    n.du, n.dz = at(REGION.grad(REGION.u), block), at(REGION.grad(REGION.z), block)
    (n.tau, n.div_tau, n.w, n.dw), (n.rho, n.div_rho, n.v, n.dv) = (
        side.fields(block) for side in pair
    )
    tensor = np.moveaxis(at(REGION.diffusion, block), (0, 1), (2, 3))
    n.A = lambda vector: np.einsum("qmij,jqm->iqm", tensor, vector + 0 * n.b)
    n.inv = lambda vector: np.einsum("qmij,jqm->iqm", np.linalg.inv(tensor), vector)
    n.dot = lambda left, right: block.integrate(left * right).sum()
    n.neumann = 0.0  # <psi_d, w> + <psi_p, v>
    for name in ("right", "bottom", "top"):
        (group,) = (group for group in mesh.boundary_groups if group.name == name)
        for facets in (own for part, own in facet_blocks(space, 21) if part in group.labels):
            for psi, side in zip(SIDES[name].fluxes(), pair[::-1], strict=True):
                values = at(psi, facets).reshape(facets.points.shape[1:])
                n.neumann += facets.integrate(values * side.trace(facets)).sum()
    return n


def close(left, right):
    return abs(left) > 1e-3 and left == pytest.approx(right, rel=1e-10)


def tilde_gamma1(s, tau, rho):
    m = s.dot(s.g1, s.w) + s.dot(s.inv(tau + s.f2), s.g2)
    ell = s.dot(s.f1, s.v) + s.dot(s.f2, s.inv(rho + s.b * s.v + s.g2))
    return m + ell - s.neumann - s.dot(s.inv(tau + s.f2), rho + s.g2) - s.dot(s.c * s.w, s.v)


def defects(s, tau, rho):
    return tau + s.A(s.dw) + s.f2, rho + s.g2 + s.A(s.dv) + s.b * s.v


def long_gamma1(s, tau, rho):
    primal, adjoint = defects(s, tau, rho)
    return tilde_gamma1(s, tau, rho) + s.dot(primal, s.inv(rho)) + s.dot(s.inv(tau), adjoint)


@pytest.fixture(params=["conforming", "discontinuous"])
def fluxes(s, request):
    """tau, rho, and the gamma1 that golsfem's short form gives with them."""
    if request.param == "conforming":
        return s.tau, s.rho, s.integrals.gamma1
    noise = np.random.default_rng(5).normal(size=(2, *s.tau.shape))
    primal, adjoint = (
        CellData(side.system.regions[0], s.block).residuals(
            side.fields(s.block)._replace(flux=flux)
        )[0]
        for side, flux in zip(s.pair, noise, strict=True)
    )
    return *noise, s.integrals.gamma0 + s.dot(s.inv(primal), adjoint)


def test_error_identity_of_gamma0(s):
    slope = s.du - s.dw
    form = s.dot(s.A(slope), s.dz - s.dv) + s.dot(
        (s.b * slope).sum(axis=0) + s.c * (s.u - s.w), s.z - s.v
    )
    assert close(s.gamma - s.integrals.gamma0, form)


def test_the_short_form_of_gamma1_is_the_papers_definition(s, fluxes):
    assert close(fluxes[2], long_gamma1(s, *fluxes[:2]))


def test_both_error_identities_of_gamma1_and_the_expansion_of_appendix_a(s, fluxes):
    tau, rho, gamma1 = fluxes
    (primal, adjoint), e_p, e_d = defects(s, tau, rho), s.sigma - tau, s.r - rho
    flux, reaction = s.dot(s.inv(e_p), e_d), s.dot(s.c * (s.u - s.w), s.z - s.v)
    first = flux + reaction + s.dot(primal, s.inv(e_d)) + s.dot(s.inv(e_p), adjoint)
    second = (
        -flux
        + reaction
        - s.dot(s.du - s.dw, e_d)
        - s.dot(e_p, s.dz - s.dv + s.inv(s.b) * (s.z - s.v))
    )
    assert close(s.gamma - gamma1, first)
    assert close(s.gamma - gamma1, second)
    expansion = first + s.dot(primal, s.inv(rho)) + s.dot(s.inv(tau), adjoint)
    assert close(s.gamma - tilde_gamma1(s, tau, rho), expansion)


def test_each_functional_is_that_of_the_error_and_the_balanced_indicators_sum_to_the_product(s):
    e_p, e_d = s.w - s.u, s.v - s.z
    vectors = s.tau - s.sigma + s.A(s.dw - s.du), s.rho - s.r + s.A(s.dv - s.dz) + s.b * e_d
    scalars = (
        s.div_tau
        - at(divergence(REGION.sigma), s.block)
        + (s.b * (s.dw - s.du)).sum(axis=0)
        + s.c * e_p,
        s.div_rho - at(divergence(REGION.r), s.block) + s.c * e_d,
    )
    expected = [s.dot(s.inv(v), v) + s.dot(k, k) for v, k in zip(vectors, scalars, strict=True)]
    squares = s.integrals.squared_estimators(Weights(1.0, 1.0))
    assert squares.sum(axis=1) == pytest.approx(expected, rel=1e-10)
    assert close(balanced_indicators(squares).sum(), np.sqrt(np.prod(expected)))
