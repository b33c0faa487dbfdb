import numpy as np
import pytest

from golsfem import InputError, Problem, mesh_from_arrays
from tests.support import unit_box


def box(corner, sizes, n=2):
    mesh = unit_box(n, len(corner))
    return corner + mesh.points * sizes, mesh.cells


def ring(inner, outer, sides, turn=0.0):
    angles = turn + np.arange(sides) * 2 * np.pi / sides
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    this, after = np.arange(sides), np.roll(np.arange(sides), -1)
    cells = np.hstack([[this, after, after + sides], [this, after + sides, this + sides]]).T
    return np.vstack([inner * circle, outer * circle]), cells


def together(first, second, **groups):
    cells = np.vstack([first[1], second[1] + len(first[0])])
    return mesh_from_arrays(np.vstack([first[0], second[0]]), cells, **groups)


SQUARE, CUBE = box([0, 0], 1), box([0, 0, 0], 1)
OVERLAPS = {
    "the same": (SQUARE, SQUARE),
    "inside one cell": (SQUARE, box([0.3, 0.1], 0.01)),
    "by a thin strip": (SQUARE, box([0.999, 0], 1)),
    "by a corner": (SQUARE, box([0.99, 0.98], 1)),
    "crossing bars": (box([0, 0.4], [1, 0.001]), box([0.4, 0], [0.001, 1])),
    "far from the origin": (box([5e6, 5e6], 1), box([5e6 + 0.9, 5e6], 1)),
    "rings": (ring(0.5, 1.2, 20), ring(1, 2, 17)),
    "inside a cube": (CUBE, box([0.3, 0.1, 0.2], 0.01)),
    "cubes by a corner": (CUBE, box([0.97, 0.98, 0.99], 1)),
    "a rod through a cube": (CUBE, box([-9, 0.3, 0.4], [40, 0.01, 0.01], 1)),
}
SEAMS = {
    "matching nodes": (SQUARE, box([1, 0], 1)),
    "hanging nodes": (SQUARE, box([1, 0.2], 0.5, 3)),
    "rounded": (SQUARE, box([1 - 1e-7, 0.2], 0.5, 3)),
    "along a circle": (ring(0.5, 1, 23, 0.1), ring(1, 2, 7)),
    "along a finer circle": (ring(0.5, 1, 7, 0.1), ring(1, 2, 40)),
    "cubes": (CUBE, box([1, 0.2, 0.1], 0.7)),
}


@pytest.mark.parametrize("name", OVERLAPS)
def test_overlaps_are_refused_with_the_cure(name):
    with pytest.raises(InputError, match=r"shapes overlap at .*BooleanFragments"):
        together(*OVERLAPS[name])


@pytest.mark.parametrize("name", SEAMS)
def test_shapes_that_only_touch_get_a_note(name):
    (note,) = together(*SEAMS[name]).notes
    assert "without sharing a facet" in note


@pytest.mark.parametrize(("gap", "names_cure"), [(0, True), (0.01, False)])
def test_a_loose_piece_is_blamed_on_a_seam_only_if_there_is_one(gap, names_cure):
    mesh = together(SQUARE, box([1 + gap, 0], 1), boundaries={"left": lambda x, y: x == 0})
    with pytest.raises(InputError, match="not fixed on the piece") as caught:
        Problem(
            mesh, diffusion=1, boundary={"left": {"dirichlet": 0}}, outputs={"q": {"volume": 1}}
        )
    assert ("BooleanFragments" in str(caught.value)) == names_cure
