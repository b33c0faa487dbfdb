"""Data with a value for each cell, against closed forms and against the same data by region."""

import pickle

import numpy as np
import pytest

import golsfem
from tests.support import ENDS, assert_guarantees, box_problem, unit_box

DISC = 'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 1};\nMesh.MeshSizeMax = 0.6;\n'
LEFT = {"left": {"dirichlet": 0}}


def centres(mesh):
    return mesh.points[mesh.cells].mean(axis=1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_layers_are_resistors_in_series(dimension):
    layers = np.array([1, 300, 0.02, 7])
    diffusion = layers[(4 * centres(unit_box(4, dimension))[:, 0]).astype(int)]
    problem = box_problem(4, dimension, diffusion=diffusion, outputs={"q": {"flux": {"left": 1}}})
    diffusion[:] = 1  # the problem has its own copy
    assert_guarantees(pickle.loads(pickle.dumps(problem)), 1 / (1 / layers).mean())


def test_values_follow_the_order_in_which_the_cells_were_given():
    box = unit_box(3, 2)
    cells = np.random.default_rng(0).permutation(box.cells)
    weights = np.arange(len(cells))
    mesh = golsfem.mesh_from_arrays(box.points, cells)
    problem = golsfem.Problem(
        mesh,
        diffusion=1,
        boundary={"default": {"dirichlet": "x"}},
        outputs={"q": {"volume": weights.tolist()}},
    )
    assert_guarantees(problem, weights @ box.points[cells, 0].mean(axis=1) / len(cells))


def test_a_convection_that_collides_on_facets_is_not_taken_for_continuous():
    """For a continuous b of these values the form would be coercive. This one is not."""
    sign = np.sign(centres(unit_box(2, 2))[:, 0] - 0.5)
    ends = {"left": {"dirichlet": 0}, "right": {"dirichlet": 0}}
    problem = box_problem(convection=np.outer(sign, [12, 0]), source=1, boundary=ends)
    result = golsfem.solve(problem, rtol=0.5, degree=1, max_nodes=200)
    assert not result.guaranteed and "b . n jumps" in result.reason


def _patchwork(rng):
    """A box whose cells fall into three classes at random, which are regions too."""
    box = unit_box(4, 2)
    classes = rng.integers(3, size=box.cell_count)
    x = centres(box)[:, 0]
    regions = {f"c{k}": classes == k for k in range(3)} | {"west": x < 0.5, "east": x > 0.5}
    sides = {"left": lambda x, y: x == 0, "right": lambda x, y: x == 1}
    sides["middle"] = np.flatnonzero(box.points[:, 0] == 0.5)[[[0, 1], [1, 2], [2, 3], [3, 4]]]
    return golsfem.mesh_from_arrays(box.points, box.cells, regions, sides), classes


TENSORS = [[[2, 0.5], [0.5, 1]], [[1, 0], [0, 3]], [[5, -1], [-1, 1]]]
VECTORS = [[0.3, 0], [0.1, -0.2], [0, 0.4]]
COMBINATIONS = {
    "tensors": ({"diffusion": TENSORS, "flux_source": VECTORS, "reaction": [0, 2, 9]}, {}),
    "convection": ({"convection": VECTORS, "source": [1, -2, 3]}, {}),
    "revolved": (
        {"diffusion": [1, 4, 9], "source": [1, 0, 3]},
        {"boundary": {"right": {"dirichlet": 1}}, "coordinates": "axisymmetric"},
    ),
    "offset": ({"reaction": [1, 2, 3], "source": [300, 601, 900]}, {"boundary": {}}),
    "probe": ({"diffusion": [1, 4, 9]}, {"outputs": {"q": {"point": [0.5, 0.25]}}}),
    "probe in a source": ({"source": [1, 4, 9]}, {"outputs": {"q": {"point": [0.4, 0.3]}}}),
    "jump": ({"diffusion": [1, 4, 9]}, {"boundary": {"left": {"dirichlet": "y < 0.5"}}}),
    "joint": ({"diffusion": [1, 4, 9]}, {"boundary": ENDS | {"middle": {"contact": 2}}}),
    "floating": ({"source": [1, 4, 9]}, {"boundary": LEFT | {"right": {"floating": 1}}}),
    "transfer": (
        {"diffusion": [1, 4, 9], "source": [1, 0, 3]},
        {"outputs": {"q": {"transfer": {"from": "west", "to": "east"}}}},
    ),
    "inner mean": ({"diffusion": [1, 4, 9]}, {"outputs": {"q": {"mean": {"middle": 1}}}}),
    "callable": ({"diffusion": [1, 4, 9]}, {"source": lambda x, y: np.interp(x, [0, 1], [1, 2])}),
}


@pytest.mark.parametrize("name", COMBINATIONS)
def test_an_array_agrees_with_the_same_values_by_region(name):
    by_class, rest = COMBINATIONS[name]
    mesh, classes = _patchwork(np.random.default_rng(1))
    common = {"diffusion": 1, "boundary": ENDS, "outputs": {"q": {"volume": 1}}} | rest
    arrays = {key: np.array(values)[classes] for key, values in by_class.items()}
    maps = {key: {f"c{k}": values[k] for k in range(3)} for key, values in by_class.items()}
    first, second = (
        golsfem.solve(golsfem.Problem(mesh, **common | data), rtol=1e-4, max_nodes=600, degree=3)
        for data in (arrays, maps)
    )
    assert first.guaranteed == second.guaranteed == (name != "callable")
    assert first.lower <= second.upper and second.lower <= first.upper
    assert first.radius < 3e-4 * abs(second.value) + 3 * second.radius


def test_curved_cells_and_the_weight_of_a_mean_take_arrays(tmp_path):
    (tmp_path / "disc.geo").write_text(DISC)
    mesh = golsfem.read_mesh(tmp_path / "disc.geo")
    ones = np.ones(mesh.cell_count)
    boundary = {"default": {"dirichlet": 0}}
    outputs = {"q": {"mean": 3 * ones}, "centre": {"point": [0.1, 0]}}
    problem = golsfem.Problem(
        mesh, diffusion=2 * ones, source=8 * ones, boundary=boundary, outputs=outputs
    )
    assert_guarantees(problem, 1.5, "q")  # u = 1 - r^2
    assert_guarantees(problem, 0.99, "centre", rtol=1e-5)


def test_an_array_is_for_the_whole_mesh_when_a_region_is_left_out():
    x = centres(unit_box(4, 2))[:, 0]
    diffusion = {"east": 0, "default": np.select([x < 0.25, x < 0.5], [1, 4], np.nan)}
    problem = box_problem(
        4, diffusion=diffusion, boundary=LEFT | {"default": {"neumann": "-(x >= 0.5)"}},
        outputs={"q": {"gradient": {"west": [1, 0]}}},
    )  # fmt: skip
    assert_guarantees(problem, 0.25 + 0.25 / 4, rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source": np.ones(9)}, "the mesh has 8 cells"),
        ({"diffusion": np.ones((8, 2))}, r"\(8,\) or \(8, 2, 2\)"),
        ({"diffusion": np.arange(8)}, r"not positive at \([^,]*,[^,]*\)"),
        ({"source": np.full(8, np.nan)}, "not a finite number"),
        ({"exact": {"solution": np.ones(8)}}, "give a formula"),
        ({"boundary": {"left": {"dirichlet": np.ones(8)}}}, "expected a scalar"),
    ],
)
def test_bad_arrays_are_refused(changes, words):
    with pytest.raises(golsfem.InputError, match=words):
        box_problem(**changes)


def test_a_point_beside_a_checkerboard_corner_stays_where_it_is():
    """By symmetry u is 1/2 at the corner, but it leaves that value like r^0.13."""
    box = unit_box(2, 2)
    sides = {"left": lambda x, y: x == 0, "right": lambda x, y: x == 1}
    mesh = golsfem.mesh_from_arrays(box.points, box.cells, boundaries=sides)
    middles = centres(mesh) - 0.5
    diffusion = np.where(middles.prod(axis=1) > 0, 100, 1)
    outputs = {"q": {"point": [0.5 + 2e-8, 0.5 + 1e-8]}}
    problem = golsfem.Problem(mesh, diffusion=diffusion, boundary=ENDS, outputs=outputs)
    result = golsfem.solve(problem, rtol=2e-2, max_nodes=3000)
    assert result.guaranteed and result.lower > 0.51
