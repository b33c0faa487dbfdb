from itertools import product
from math import factorial, prod

import numpy as np
import pytest

from golsfem.elements.blocks import Block, facet_blocks
from golsfem.elements.lifting import Lifting
from golsfem.elements.norms import flux_products, squared_edge_lengths
from golsfem.elements.quadrature import simplex_rule
from golsfem.elements.space import Space
from golsfem.elements.transfer import interpolate, prolongation
from tests.support import random_mesh, random_refinements, unit_box

both = pytest.mark.parametrize("dimension", [2, 3])
ALL = slice(None)


@pytest.mark.parametrize(("dimension", "degree"), list(product([1, 2, 3], [2, 4, 5, 9])))
def test_rules_integrate_monomials(dimension, degree):
    points, weights = simplex_rule(dimension, degree)
    for powers in product(range(degree + 1), repeat=dimension + 1):
        if sum(powers) == degree:
            exact = (
                prod(map(factorial, powers)) * factorial(dimension) / factorial(degree + dimension)
            )
            assert weights @ (points**powers).prod(axis=1) == pytest.approx(exact, rel=1e-13)


def linear_fields(space):
    """The coefficients of the flux 1 + 2 x and the potential 3 + sum(x)."""
    mesh, facets = space.mesh, space.mesh.facets
    flux = 1 + 2 * mesh.points[facets.nodes].mean(axis=0).T
    fluxes = (flux * mesh.scaled_normals(facets.owner, facets.side)).sum(axis=0)
    return np.concatenate([fluxes, 3 + mesh.points.sum(axis=1)])


@both
def test_the_space_holds_linear_fields(dimension):
    space = Space(random_mesh(0, dimension))
    block = Block(space.mesh, ALL, simplex_rule(dimension, 4))
    fields = block.fields(space.gather(linear_fields(space), ALL))
    assert fields.flux == pytest.approx(1 + 2 * block.points)
    assert fields.divergence == pytest.approx(2 * dimension)
    assert fields.potential == pytest.approx(3 + block.points.sum(axis=0))
    assert fields.gradient == pytest.approx(1)


@both
def test_prolongation_keeps_any_function(dimension):
    for step in random_refinements(random_mesh(1, dimension), 1, 4):
        coarse, fine = Space(step.coarse), Space(step.fine)
        matrix = prolongation(coarse, fine, step)
        assert matrix @ linear_fields(coarse) == pytest.approx(linear_fields(fine))
        values = np.random.default_rng(0).normal(size=coarse.size)
        assert matrix @ values == pytest.approx(interpolate(coarse, values, fine, None), abs=1e-10)


@both
def test_curls_span_the_fluxes_without_divergence(dimension):
    mesh = unit_box(3, dimension)
    curl = Space(mesh).curl.toarray()
    assert not (curl[mesh.facets.of_cells] * mesh.facets.signs[:, :, None]).sum(axis=0).any()
    assert np.linalg.matrix_rank(curl) == len(mesh.facets) - mesh.cell_count


@both
def test_closed_form_flux_norms_match_quadrature(dimension):
    mesh, rng = random_mesh(2, dimension), np.random.default_rng(0)
    local = rng.normal(size=(2, 2 * dimension + 2, mesh.cell_count))
    metric = (np.eye(dimension) + 0.3)[:, :, None] * rng.uniform(1, 2, mesh.cell_count)
    block = Block(mesh, ALL, simplex_rule(dimension, 2))
    first, second = (block.fields(x).flux for x in local)
    edges = squared_edge_lengths(mesh, ALL, metric)
    found = flux_products(mesh, ALL, metric, edges, local[:, : dimension + 1])(0, 1)
    assert found == pytest.approx(
        block.integrate(np.einsum("iqm,ijm,jqm->qm", first, metric, second))
    )


@both
def test_the_lifting_matches_cubic_data_and_is_continuous(dimension):
    mesh = random_mesh(4, dimension)
    space, held = Space(mesh), np.arange(len(mesh.boundary.parts)) % 3 == 0

    def data(points):
        return points[0] ** 3 - points[0] * points[1] * points[-1] + points[-1] ** 2

    lifting = Lifting(mesh, mesh.facets.nodes[:, mesh.boundary.facets[held]], data, 3)
    nodal = np.concatenate([np.zeros(space.flux_count), data(mesh.points.T)])
    for _, block in facet_blocks(mesh, 5, held):
        fields = lifting.add_to(block.fields(space.gather(nodal, block.cells)), block)
        assert fields.potential == pytest.approx(data(block.points), abs=1e-12)

    # With no jumps, the integral of the gradient is that of the value times the normal.
    def lifted(block):
        return lifting.add_to(block.fields(np.zeros((space.local_size, len(block.volumes)))), block)

    block = Block(mesh, ALL, simplex_rule(dimension, 5))
    inside = block.integrate(lifted(block).gradient * block.points[0]).sum(axis=1)
    inside[0] += block.integrate(lifted(block).potential).sum()
    outside = sum(
        mesh.scaled_normals(x.cells, mesh.boundary.sides[x.members])
        @ x.mean(lifted(x).potential * x.points[0])
        for _, x in facet_blocks(mesh, 5, held | True)
    )
    assert np.abs(inside).max() > 1e-5
    assert inside == pytest.approx(outside, abs=1e-13)
