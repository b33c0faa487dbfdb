import numpy as np
import pytest

from golsfem.mesh.refinement.bisection import refine, refine_uniformly
from golsfem.mesh.search.locate import barycentric, locate
from tests.support import random_mesh, random_refinements, unit_box

cases = pytest.mark.parametrize(("seed", "dimension"), [(s, d) for s in range(5) for d in (2, 3)])


def group_measures(mesh):
    return [
        mesh.volumes[np.isin(mesh.regions, list(x.labels))].sum() for x in mesh.region_groups
    ] + [
        mesh.boundary_areas[np.isin(mesh.boundary.parts, list(x.labels))].sum()
        for x in mesh.boundary_groups
    ]


def shape_ratios(mesh):
    corners = mesh.offsets(slice(None))
    diameters = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=0).max(axis=(0, 1))
    return diameters**mesh.dimension / mesh.volumes


@cases
def test_refinement_conforms_nests_and_keeps_names(seed, dimension):
    start = random_mesh(seed, dimension)
    for step in random_refinements(start, seed, 6):
        mesh = step.fine
        # A hanging node would leave a facet with one cell, in the interior.
        assert (
            (np.bincount(mesh.facets.of_cells.ravel()) == 1)[mesh.facets.of_cells]
            == (mesh.parts >= 0)
        ).all()
        assert mesh.boundary_areas.sum() == pytest.approx(start.boundary_areas.sum())
        assert len(np.unique(mesh.points.round(12), axis=0)) == mesh.node_count
        for corner in mesh.cell_vertices().swapaxes(0, 1):
            assert barycentric(step.coarse, step.parents, corner).min() > -1e-12
        assert np.bincount(step.parents, mesh.volumes) == pytest.approx(step.coarse.volumes)
        assert group_measures(mesh) == pytest.approx(group_measures(start))
        vertices = mesh.cell_vertices()
        assert np.abs(mesh.offsets(slice(None)) - (vertices - vertices[:, :1])).max() < 1e-14


@cases
def test_shapes_and_closure_stay_bounded_at_a_point(seed, dimension):
    mesh = start = random_mesh(seed, dimension)
    target = start.cell_vertices()[:, :, 0] @ np.random.default_rng(seed).dirichlet(
        [1] * (dimension + 1)
    )
    worst, counts = [], []
    for _ in range(30 * dimension):
        marked = np.arange(mesh.cell_count) == locate(mesh, target[:, None], 0)[0]
        step = refine(mesh, marked)
        assert (np.bincount(step.parents)[marked] >= 2).all()
        mesh = step.fine
        worst.append(shape_ratios(mesh).max())
        counts.append(mesh.cell_count)
    # All similarity classes appear within a few generations, and each closure is of bounded size.
    assert (
        worst[-1]
        <= worst[len(worst) // 2] * (1 + 1e-9)
        <= 4 ** (dimension - 1) * shape_ratios(start).max()
    )
    assert np.diff(counts[:: 5 * dimension]).max() <= 5 * dimension * {2: 25, 3: 250}[dimension]


@pytest.mark.parametrize("dimension", [2, 3])
def test_uniform_refinement_halves_a_grid(dimension):
    fine = refine_uniformly(unit_box(2, dimension)).fine
    assert fine.node_count == 5**dimension
    assert fine.volumes == pytest.approx(unit_box(4, dimension).volumes)


def test_cells_keep_their_geometry_below_the_spacing_of_coordinates():
    mesh = unit_box(2)
    for _ in range(160):
        mesh = refine(mesh, np.arange(mesh.cell_count) == mesh.volumes.argmin()).fine
    assert mesh.volumes.min() == 2.0**-163
    assert shape_ratios(mesh) == pytest.approx(4)
