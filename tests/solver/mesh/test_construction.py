import numpy as np
import pytest

from golsfem import InputError, mesh_from_arrays

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        ([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]], "degenerate"),
        (SQUARE, [[0, 1, 1]], "degenerate"),
        (SQUARE, [[0, 1, 2], [2, 1, 0]], "twice"),
        (SQUARE, [[0, 1, 2], [0, 1, 3]], "folded"),
        ([*SQUARE, [0, -1]], [[0, 1, 2], [0, 1, 3], [0, 1, 4]], "more than one other"),
        (SQUARE, [[1, 2, 4]], "from 0 to 3"),
        (SQUARE, [[0, 1, 2, 3]], r"shape \(n, 3\)"),
        ([[0, 0], [1, 0], [np.nan, 1]], [[0, 1, 2]], "not finite"),
    ],
)
def test_bad_meshes_are_refused(points, cells, cause):
    with pytest.raises(InputError, match=cause):
        mesh_from_arrays(points, cells)


def test_unused_nodes_are_dropped():
    mesh = mesh_from_arrays([[9, 9], *SQUARE], [[1, 2, 3], [1, 4, 3]], boundaries={"low": [[2, 1]]})
    assert (mesh.node_count, mesh.volumes.sum(), mesh.notes) == (4, 1, ())
    assert np.isin(mesh.boundary.parts, list(mesh.boundary_groups[0].labels)).sum() == 1


def test_pieces_that_only_touch_are_pointed_out():
    mesh = mesh_from_arrays([*SQUARE, [0, 0], [1, 1]], [[0, 1, 2], [4, 5, 3]])
    assert "touch or overlap at (0.5, 0.5)" in mesh.notes[0]


def test_a_mask_of_integers_is_not_taken_for_cell_numbers():
    with pytest.raises(InputError, match="must have the type bool"):
        mesh_from_arrays([*SQUARE, [2, 0]], [[0, 1, 2], [0, 2, 3], [1, 2, 4]], {"a": [0, 1, 1]})


@pytest.mark.parametrize("points", [[0, 1, 2], [[0], [1], [2]], [[0, 0], [1, 0], [2, 0]]])
def test_a_1d_mesh_is_called_one(points):
    with pytest.raises(InputError, match="one-dimensional"):
        mesh_from_arrays(points, [[0, 1], [1, 2]])
