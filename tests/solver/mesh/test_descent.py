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


def slit_square():
    """The unit square in 2 x 2, slit from (0.5, 0) to its centre, and the same cells unslit."""
    whole = unit_box(2, 2)
    (foot,) = np.flatnonzero((whole.points == [0.5, 0]).all(axis=1))
    is_east = whole.points[whole.cells, 0].mean(axis=1, keepdims=True) > 0.5
    cells = np.where(is_east & (whole.cells == foot), whole.node_count, whole.cells)
    slit = golsfem.mesh_from_arrays(np.vstack([whole.points, [0.5, 0]]), cells)
    return slit, golsfem.mesh_from_arrays(whole.points, whole.cells)


def test_a_slit_that_is_welded_shut():
    slit, whole = slit_square()
    check_refinement(slit, graded(slit, 3))
    with pytest.raises(golsfem.InputError, match="changed the domain"):
        check_refinement(slit, whole)


def ring(inner, outer, turn):
    angles = turn + np.arange(12) * np.pi / 6
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    own, following = np.arange(12), (np.arange(12) + 1) % 12
    cells = np.hstack([[own, following, 12 + own], [following, 12 + following, 12 + own]]).T
    return np.vstack([inner * circle, outer * circle]), cells


def test_pieces_that_overlap_by_their_chords_are_refined_without_alarm():
    (first, cells), (second, _) = ring(0.6, 1, 0), ring(1, 1.5, np.pi / 12)
    mesh = golsfem.mesh_from_arrays(np.vstack([first, second]), np.vstack([cells, 24 + cells]))
    source = "1 + exp(-((x - 1)^2 + y^2)/1e-3) - exp(-((x - 1)^2 + y^2)/1.0001e-3)"
    problem = golsfem.Problem(
        mesh, diffusion=1, reaction=1, source=source, outputs={"q": {"volume": 1}}
    )
    result = golsfem.solve(problem)
    assert result.guaranteed and result.history[0]["cells"] > mesh.cell_count
    assert result.value == pytest.approx(mesh.volumes.sum(), rel=1e-3)


@pytest.mark.parametrize(("origin", "size", "form"), [(5e6, 10, "%.14g"), (1e5, 1, "%.8f")])
def test_points_that_lost_their_last_digits_far_away_are_certified(origin, size, form):
    box = unit_box(2, 2)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ [[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]]
    mesh = golsfem.mesh_from_arrays(origin + size * box.points @ turn, box.cells)
    problem = golsfem.Problem(mesh, diffusion=1, reaction=1, source=1, outputs={"q": {"volume": 1}})
    fine = refine(mesh, np.ones(mesh.cell_count, dtype=bool), 4).fine
    printed = np.char.mod(form, fine.points).astype(float)
    one = golsfem.Potential(np.ones(fine.node_count), points=printed, cells=fine.cells)
    found = golsfem.certify(problem, one, one)
    assert found.guaranteed and found.lower <= size**2 <= found.upper
