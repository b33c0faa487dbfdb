"""A mesh that is no refinement of the problem's is told from one that is."""

from dataclasses import replace

import numpy as np
import pytest

import golsfem
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.descent import check_refinement
from golsfem.mesh.refinement.splits import split_in_turn
from tests.support import unit_box


def graded(mesh, rounds, corner=0):
    for _ in range(rounds):
        is_near = (mesh.points == corner).all(axis=1)
        mesh = refine(mesh, is_near[mesh.corners].any(axis=0)).fine
    return mesh


@pytest.mark.parametrize("corner", [0, 0.5])
@pytest.mark.parametrize(("dimension", "rounds"), [(2, 100), (3, 150)])
def test_a_mesh_that_is_graded_down_to_rounding_passes(dimension, rounds, corner):
    coarse = unit_box(2, dimension)
    fine = graded(coarse, rounds, corner)
    assert fine.volumes.min() ** (1 / dimension) < 1e-14
    check_refinement(coarse, fine)


def without_a_cell(mesh):
    return golsfem.mesh_from_arrays(mesh.points, mesh.cells[1:])


def with_a_node_off_its_edge(mesh):
    edge = mesh.facets.nodes[:2, mesh.boundary.facets[:1]]
    return split_in_turn(mesh.as_initial(), edge, np.array([1.2, -0.2]))


FAULTS = {
    "moved": lambda mesh: replace(mesh, points=mesh.points + 1e-9),
    "stretched": lambda mesh: replace(mesh, spans=mesh.spans[::-1].copy()),
    "region": lambda mesh: replace(mesh, regions=mesh.regions + (np.arange(mesh.cell_count) == 3)),
    "parts": lambda mesh: replace(
        mesh, parts=np.where(mesh.parts < 0, -1, mesh.parts.max() - mesh.parts)
    ),
    "lost blur": lambda mesh: replace(mesh, blur=0 * mesh.blur),
    "new pole": lambda mesh: replace(mesh, poles=(mesh.points[0],)),
    "hole": without_a_cell,
    "fold": with_a_node_off_its_edge,
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found(dimension, fault):
    coarse = unit_box(2, dimension)
    fine = graded(coarse, 4)
    check_refinement(coarse, fine)
    with pytest.raises(golsfem.InputError, match="a self-check has failed"):
        check_refinement(coarse, FAULTS[fault](fine))
