from itertools import product
from math import factorial, prod

import numpy as np
import pytest

from golsfem.elements.blocks import Block, facet_blocks
from golsfem.elements.interpolation import Lattice, interpolate
from golsfem.elements.lifting import Lifting
from golsfem.elements.norms import flux_products, squared_edge_lengths
from golsfem.elements.quadrature import simplex_rule
from golsfem.elements.space import Space
from golsfem.least_squares.multigrid.operators import curl, prolongation
from golsfem.mesh.building.construction import mesh_from_arrays
from tests.support import random_mesh, random_refinements, unit_box

both = pytest.mark.parametrize("dimension", [2, 3])
degrees = pytest.mark.parametrize(
    ("dimension", "degree"), [(2, 1), (2, 2), (2, 5), (2, 10), (3, 1), (3, 3), (3, 6)]
)
ALL = slice(None)


@pytest.mark.parametrize(("dimension", "degree"), list(product([1, 2, 3], [2, 4, 5, 9, 16])))
def test_rules_integrate_monomials(dimension, degree):
    points, weights = vars(simplex_rule(dimension, degree)).values()
    assert points.min() > 0 and weights.min() > 0
    for powers in product(range(degree + 1), repeat=dimension + 1):
        if sum(powers) == degree:
            exact = (
                prod(map(factorial, powers)) * factorial(dimension) / factorial(degree + dimension)
            )
            assert weights @ (points**powers).prod(axis=1) == pytest.approx(exact, rel=1e-11)


def linear_fields(space):
    """The coefficients of the flux 1 + 2 x and the potential 3 + sum(x)."""
    mesh, facets = space.mesh, space.mesh.facets
    flux = 1 + 2 * mesh.points[facets.nodes].mean(axis=0).T
    fluxes = (flux * mesh.scaled_normals(facets.owner, facets.side)).sum(axis=0)
    return space.of_lowest_order(fluxes, 3 + mesh.points.sum(axis=1))


@degrees
def test_the_space_holds_linear_fields(dimension, degree):
    space = Space(random_mesh(0, dimension), degree)
    block = Block(space, ALL, simplex_rule(dimension, 4))
    fields = block.fields(linear_fields(space))
    assert fields.flux == pytest.approx(1 + 2 * block.points)
    assert fields.divergence == pytest.approx(2 * dimension)
    assert fields.potential == pytest.approx(3 + block.points.sum(axis=0))
    assert fields.gradient == pytest.approx(1)


@both
def test_prolongation_keeps_any_function(dimension):
    for step in random_refinements(random_mesh(1, dimension), 1, 4):
        coarse, fine = Space(step.coarse), Space(step.fine)
        matrix = prolongation(step)
        assert matrix @ linear_fields(coarse) == pytest.approx(linear_fields(fine))
        values = np.random.default_rng(0).normal(size=coarse.size)
        assert matrix @ values == pytest.approx(interpolate(coarse, values, fine, None), abs=1e-10)


@both
def test_curls_span_the_fluxes_without_divergence(dimension):
    mesh = unit_box(3, dimension)
    curls = curl(mesh).toarray()
    assert not (curls[mesh.facets.of_cells] * mesh.facets.signs[:, :, None]).sum(axis=0).any()
    assert np.linalg.matrix_rank(curls) == len(mesh.facets) - mesh.cell_count


@both
def test_closed_form_flux_norms_match_quadrature(dimension):
    mesh, rng = random_mesh(2, dimension), np.random.default_rng(0)
    space = Space(mesh)
    pair = rng.normal(size=(2, space.size))
    metric = (np.eye(dimension) + 0.3)[:, :, None] * rng.uniform(1, 2, mesh.cell_count)
    block = Block(space, ALL, simplex_rule(dimension, 2))
    first, second = (block.fields(x).flux for x in pair)
    edges = squared_edge_lengths(mesh, ALL, metric)
    found = flux_products(mesh, ALL, metric, edges, [space.outflows(x).T for x in pair])(0, 1)
    assert found == pytest.approx(
        block.integrate(np.einsum("iqm,ijm,jqm->qm", first, metric, second))
    )


@degrees
@pytest.mark.parametrize("is_lifted", [False, True])
def test_any_two_functions_obey_greens_formula(dimension, degree, is_lifted):
    """That fails as soon as a normal flux or a potential jumps across a facet."""
    *_, step = random_refinements(random_mesh(3, dimension), 3, 1)
    space = Space(step.fine, degree)
    values = np.random.default_rng(0).normal(size=space.size)
    lifting = Lifting(
        space, values, {0: lambda x: np.sin(9 * x[0])} if is_lifted else {}, degree + 2
    )
    block = Block(space, ALL, simplex_rule(dimension, 2 * degree + 2))
    flux, divergence, potential, gradient = lifting.add_to(block.fields(values), block)
    inside = block.integrate(divergence * potential + (flux * gradient).sum(axis=0))
    outside = sum(
        x.integrate(x.normal_flux(values) * (x.potential(values) + lifting.on_facets(x))).sum()
        for _, x in facet_blocks(space, 2 * degree + 2)
    )
    assert abs(outside) > 1e-2
    assert inside.sum() == pytest.approx(outside, abs=1e-13 * np.abs(inside).sum())


@pytest.mark.parametrize(("dimension", "degree"), list(product([2, 3], [1, 2, 4])))
def test_the_lifting_matches_data_of_its_degree(dimension, degree):
    space = Space(random_mesh(4, dimension), degree)

    def data(points):
        return 1e3 * points[0] ** 5 - points[0] * points[1] * points[-1] + points[-1] ** 2

    values, block = (
        np.random.default_rng(0).normal(size=space.size),
        dict(facet_blocks(space, 9))[1],
    )
    block.set_potential(values, data)
    assert block.potential(values) != pytest.approx(data(block.points), abs=1e-7)
    lifted = block.potential(values) + Lifting(space, values, {1: data}, 5).on_facets(block)
    assert lifted == pytest.approx(data(block.points), abs=1e-10)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 2), (2, 7), (3, 3)])
def test_a_potential_is_kept_on_a_finer_mesh_and_at_a_higher_degree(dimension, degree):
    (step,) = random_refinements(random_mesh(5, dimension), 5, 1)
    coarse, fine = Space(step.coarse, degree), Space(step.fine, degree + 1)
    values, energies = np.random.default_rng(0).normal(size=coarse.size), []
    for space, coefficients in ((coarse, values), (fine, interpolate(coarse, values, fine, None))):
        block = Block(space, ALL, simplex_rule(dimension, 2 * degree))
        energies.append(block.integrate(block.fields(coefficients).gradient ** 2).sum())
    assert energies[1] == pytest.approx(energies[0], rel=1e-11)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (2, 4), (3, 3)])
def test_the_subcells_of_a_lattice_make_a_conforming_mesh(dimension, degree):
    space = Space(mesh := random_mesh(6, dimension), degree)
    lattice = Lattice(space)
    fine = mesh_from_arrays(lattice.points, lattice.subcells)
    assert fine.volumes == pytest.approx(
        np.repeat(mesh.volumes, degree**dimension) / degree**dimension
    )
    assert fine.boundary_areas.sum() == pytest.approx(mesh.boundary_areas.sum())
    assert lattice.potential(linear_fields(space)) == pytest.approx(3 + lattice.points.sum(axis=1))
    assert lattice.flux(linear_fields(space)) == pytest.approx(
        1 + 2 * lattice.points[lattice.subcells].mean(axis=1)
    )
