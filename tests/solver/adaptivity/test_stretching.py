"""Stretched cells along the singular edges of a solid."""

import numpy as np
import pytest

import golsfem
from golsfem.errors import CheckError
from golsfem.mesh.refinement.splits import EdgeSplits
from tests.support import ROOT, assert_guarantees, unit_box


def cube_with_two_electrodes(**changes):
    """Each electrode wraps around one of two opposite edges, up to the middles of the sides.

    A quarter turn swaps the electrodes with the insulated parts, which gives the dual problem. So
    the conductance is its own reciprocal, and is 1.
    """
    box = unit_box(2, 3)
    sides = {
        "first": lambda x, y, z: ((y == 0) & (x <= 0.5)) | ((x == 0) & (y <= 0.5)),
        "second": lambda x, y, z: ((y == 1) & (x >= 0.5)) | ((x == 1) & (y >= 0.5)),
    }
    return golsfem.Problem(
        golsfem.mesh_from_arrays(box.points, box.cells, {}, sides),
        diffusion=1,
        boundary={"first": {"dirichlet": 1}, "second": {"dirichlet": 0}},
        outputs={"q": {"flux": {"second": 1}}},
        **changes,
    )


def test_four_singular_edges_take_few_cells_and_keep_the_guarantee():
    problem = cube_with_two_electrodes()
    result = assert_guarantees(problem, 1, rtol=2e-3)
    mesh = result.level.mesh
    assert mesh.cell_count < 2500 and mesh.volumes.sum() == pytest.approx(1)
    lengths = np.linalg.norm(mesh.spans, axis=1).max(axis=0)
    assert (lengths * mesh.steepness()).max() > 100
    # The section is symmetric about its centre.
    assert result.evaluate([[0.5, 0.5, 0.3]]) == pytest.approx(0.5, abs=1e-2)
    again = golsfem.certify(problem, *result.level.potentials())
    assert again.guaranteed and again.lower <= 1 <= again.upper < 1.01


def test_a_node_outside_its_edge_is_refused():
    mesh = unit_box(1, 3)
    with pytest.raises(CheckError, match="outside its edge"):
        EdgeSplits(mesh.edges.nodes[:, :1], np.array([1.2])).of(mesh)


def test_factors_beyond_the_memory_give_way_to_the_iteration(monkeypatch):
    def run_out(result):
        monkeypatch.setattr("golsfem.least_squares.decoupled.inverses.fits_in_memory", lambda _: 0)

    result = assert_guarantees(cube_with_two_electrodes(), 1, rtol=2e-3, progress=run_out)
    assert result.history[-1]["solver"] == "multigrid"


def test_coupled_factors_beyond_the_memory_end_the_run_with_its_best_interval(monkeypatch):
    def run_out(result):
        monkeypatch.setattr("golsfem.least_squares.factorisation.free_memory", lambda: 0)

    problem = cube_with_two_electrodes(balance_weight=1)
    result = golsfem.solve(problem, rtol=2e-3, progress=run_out)
    assert result.guaranteed and "memory" in result.stopped and result.lower <= 1 <= result.upper


def test_a_first_mesh_of_slivers_costs_few_cells():
    problem = golsfem.load_problem(ROOT / "tests/cases/solids/wide_board.yaml")
    result = golsfem.solve(problem, rtol=1e-5, threads=1)
    assert result.guaranteed and result.converged and result.lower < 4.23106945 < result.upper
    assert result.unknowns < 60_000
