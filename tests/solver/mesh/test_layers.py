"""Layers of thin cells fill the mesh that they are cut from, and conform."""

import numpy as np
import pytest

import golsfem
from golsfem.errors import CheckError
from golsfem.mesh.refinement.layers import Layers, leaving_edges
from tests.support import random_mesh, unit_box


def sizes_by_label(mesh):
    on_parts = np.bincount(mesh.boundary.parts, mesh.boundary_areas)
    return np.concatenate([np.bincount(mesh.regions, mesh.volumes), on_parts])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_any_nodes_and_shares_give_a_conforming_mesh(seed, dimension):
    rng = np.random.default_rng(seed)
    mesh = random_mesh(seed, dimension)
    chosen = rng.random(mesh.node_count) < 0.4
    ends = leaving_edges(mesh, chosen)
    factors = rng.uniform(0.1, 0.9, (3, ends.shape[1]))
    factors[1:][rng.random(factors[1:].shape) < 0.3] = 1
    factors[:, (rng.random(mesh.node_count) < 0.2)[ends[1]]] = 1
    fine = Layers(chosen, np.cumprod(factors, axis=0)).of(mesh)
    assert fine.node_count == mesh.node_count + (factors < 1).sum()
    assert fine.volumes.min() > 0
    # A hanging node would add to the boundary.
    assert sizes_by_label(fine) == pytest.approx(sizes_by_label(mesh), rel=1e-11)


@pytest.mark.parametrize("dimension", [2, 3])
def test_layers_along_a_side_are_flat(dimension):
    mesh = unit_box(2, dimension)
    chosen = mesh.points[:, 0] == 0
    count = leaving_edges(mesh, chosen).shape[1]
    fine = Layers(chosen, np.repeat([[1e-2], [1e-6]], count, axis=1)).of(mesh)
    assert np.unique(fine.points[:, 0]) == pytest.approx([0, 5e-7, 5e-3, 0.5, 1])
    is_innermost = fine.points[fine.corners, 0].max(axis=0) < 1e-6
    assert fine.volumes[is_innermost].sum() == pytest.approx(5e-7, rel=1e-9)


@pytest.mark.parametrize("shares", [[0.1, 0.5], [0.5, 0]], ids=["rising", "zero"])
def test_shares_that_would_fold_cells_are_refused(shares):
    mesh = unit_box()
    chosen = mesh.points[:, 0] == 0
    count = leaving_edges(mesh, chosen).shape[1]
    with pytest.raises(CheckError, match="would not match"):
        Layers(chosen, np.repeat(np.c_[shares], count, axis=1)).of(mesh)


def test_a_layer_that_crosses_a_joint_keeps_its_sides_matched():
    """u = exp(-y / width) on both sides of the joint x = 1/2, which it does not feel."""
    box = unit_box(2)
    facets = box.facets.nodes.T
    groups = {"bottom": lambda x, y: y == 0, "mid": facets[(box.points[facets, 0] == 0.5).all(1)]}
    problem = golsfem.Problem(
        golsfem.mesh_from_arrays(box.points, box.cells, {}, groups),
        diffusion=1e-10,
        reaction=1,
        boundary={"bottom": {"dirichlet": 1}, "mid": {"contact": 1e-5}},
        outputs={"q": {"volume": 1}},
    )
    result = golsfem.solve(problem, rtol=1e-5, max_nodes=500, threads=1)
    assert result.guaranteed and result.converged and result.lower <= 1e-5 <= result.upper
