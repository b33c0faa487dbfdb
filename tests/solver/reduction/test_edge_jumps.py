"""Dirichlet data and flux weights that jump along straight edges of a solid."""

from functools import partial

import numpy as np
import pytest

import golsfem
from golsfem.reduction.singular.edges import subtraction
from tests.support import assert_guarantees, box_problem, from_script, unit_box

COLD = {"default": {"dirichlet": 0}}
LID = {"top": {"dirichlet": 1}, **COLD}
THROUGH_TOP = {"q": {"flux": {"top": 1}}}


def test_a_sixth_of_the_heat_leaves_through_each_face_of_a_cube():
    problem = box_problem(1, 3, source=1, boundary=COLD, outputs=THROUGH_TOP)
    assert_guarantees(problem, 1 / 6, rtol=1e-2)


def test_edges_that_end_on_insulated_sides():
    held = {side: {"dirichlet": 0} for side in ("left", "right", "bottom", "top")}
    problem = box_problem(1, 3, source=1, boundary=held, outputs=THROUGH_TOP)
    assert_guarantees(problem, 1 / 4, rtol=1e-4)


def test_a_warm_lid_against_its_fourier_series():
    point = np.array([0.3, 0.6, 0.45])
    odd = np.arange(1, 40, 2)
    rates = np.pi * np.hypot(odd, odd[:, None])
    along_x, along_z = np.sin(np.pi * odd * point[[0, 2], None]) / odd
    truth = 16 / np.pi**2 * along_x @ (np.sinh(rates * point[1]) / np.sinh(rates)) @ along_z
    problem = box_problem(1, 3, boundary=LID, outputs={"q": {"mean": 1}})
    result = assert_guarantees(problem, 1 / 6, rtol=1e-2)
    assert result.evaluate([point]) == pytest.approx(truth, abs=5e-3)


@pytest.mark.campaign
def test_a_jump_that_is_tiny_beside_the_values():
    held = {side: {"dirichlet": 1e5} for side in ("left", "right", "bottom")}
    problem = box_problem(1, 3, boundary=held | {"top": {"dirichlet": 1e5 + 2.0**-10}})
    assert_guarantees(problem, 1e5 + 2.0**-12, rtol=1e-11)


@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(4))
def test_a_face_of_a_skew_box_with_a_tensor(seed):
    """u is quadratic, so the flux through a face is its area times the flux at its centre."""
    rng = np.random.default_rng(seed)
    box = unit_box(1, 3)
    skew, root = np.eye(3) + rng.uniform(-0.25, 0.25, (2, 3, 3))
    tensor = root @ root.T
    facets = box.facets.nodes.T
    top = facets[(box.points[facets, 1] == 1).all(axis=1)]
    mesh = golsfem.mesh_from_arrays(box.points @ skew, box.cells, {}, {"top": top})
    problem = golsfem.Problem(
        mesh,
        diffusion=tensor.tolist(),
        source=-2 * (tensor[0, 2] + tensor[1, 1]),
        boundary={"default": {"dirichlet": "x*z + y^2 + y"}},
        outputs=THROUGH_TOP,
    )
    x, y, z = np.array([0.5, 1, 0.5]) @ skew
    truth = -np.cross(skew[2], skew[0]) @ tensor @ [z, 2 * y + 1, x]
    assert_guarantees(problem, truth, rtol=1e-3)


@pytest.mark.campaign
def test_a_face_at_a_reentrant_edge(tmp_path):
    script = """SetFactory("OpenCASCADE");
        Box(1) = {0, 0, 0, 2, 2, 1}; Box(2) = {1, 1, 0, 1, 1, 1};
        BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
        Physical Volume("body") = {3};
        Physical Surface("step") = Surface In BoundingBox{0.9, 0.9, -1, 1.1, 3, 2};
        Mesh.MeshSizeMin = 0.7;
    """
    problem = from_script(
        tmp_path,
        script,
        boundary={"default": {"dirichlet": "x^2 - z^2 + 2*y"}},
        outputs={"q": {"flux": {"step": 1}}},
    )
    assert_guarantees(problem, -2, rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary": LID, "outputs": THROUGH_TOP}, "infinite"),
        ({"boundary": LID | {"top": {"dirichlet": "1 + x"}}}, "constant along its edge"),
        ({"boundary": LID, "diffusion": {"west": 1, "east": 2}}, "one constant diffusion"),
        ({"boundary": COLD, "outputs": THROUGH_TOP, "convection": [1, 0, 0]}, "a convection"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(golsfem.InputError, match=f"jumps.*{message}"):
        box_problem(2, 3, **changes)


def test_the_rim_of_a_cylinder_is_refused(tmp_path):
    script = """SetFactory("OpenCASCADE");
        Cylinder(1) = {0, 0, 0, 0, 0, 1, 1};
        Physical Volume("body") = {1}; Physical Surface("top") = {2};
        Mesh.MeshSizeMin = 0.7;
    """
    with pytest.raises(golsfem.InputError, match="two flat faces"):
        from_script(tmp_path, script, source=1, boundary=COLD, outputs=THROUGH_TOP)


def test_solid_angles_that_miss_a_jump_stop_the_problem(monkeypatch):
    fin_on = subtraction.fin_on
    monkeypatch.setattr(
        subtraction,
        "fin_on",
        lambda true, junction, *rest: fin_on(true, junction._replace(jump=1.02), *rest),
    )
    with pytest.raises(golsfem.InputError, match="jumps"):
        box_problem(1, 3, boundary=LID)


def grid(xs, ys, zs, **groups):
    """A box whose cells lie between these coordinates, which must be equally many on each axis."""
    box = unit_box(len(xs) - 1, 3)
    steps = np.linspace(0, 1, len(xs))
    points = np.array([np.interp(box.points[:, i], steps, to) for i, to in enumerate((xs, ys, zs))])
    return golsfem.mesh_from_arrays(points.T, box.cells, {}, groups)


HALVES = [0, 0.5, 1]
THROUGH_LEFT = {"q": {"flux": {"left": 1}}}


def test_a_neumann_facet_that_touches_an_edge_is_refused():
    mesh = grid(
        *[HALVES] * 3,
        left=lambda x, y, z: x == 0,
        patch=lambda x, y, z: (y == 1) & (x < 0.5) & (z > 0.5) & (x > z - 0.5),
    )
    boundary = {"patch": {"neumann": -200}, "default": {"dirichlet": "x + 200*y"}}
    with pytest.raises(golsfem.InputError, match="not held touches that edge"):
        golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs=THROUGH_LEFT)


@pytest.mark.campaign
@pytest.mark.parametrize("width", [0.1, 5e-5])
def test_a_neumann_side_beyond_a_held_strip_is_never_taken_for_smooth(width):
    mesh = grid(
        [0, width, 1],
        HALVES,
        HALVES,
        left=lambda x, y, z: x == 0,
        others=lambda x, y, z: (x == 1) | ((y == 1) & (x < width)),
        beyond=lambda x, y, z: (y == 1) & (x > width),
        bottom=lambda x, y, z: y == 0,
    )
    held = {"dirichlet": "1000*x + y"}
    boundary = {"left": held, "others": held, "beyond": {"neumann": -1}, "bottom": {"neumann": 1}}
    make = partial(golsfem.Problem, mesh, diffusion=1, boundary=boundary, outputs=THROUGH_LEFT)
    if width < 1e-3:
        with pytest.raises(golsfem.InputError, match="too close to that edge"):
            make()
    else:
        assert_guarantees(make(), 1000, rtol=1e-5)


@pytest.mark.campaign
def test_edges_that_cross():
    mesh = grid(
        *[HALVES] * 3,
        once=lambda x, y, z: (y == 1) & ((x > 0.5) != (z > 0.5)),
        twice=lambda x, y, z: (y == 1) & (x > 0.5) & (z > 0.5),
    )
    problem = golsfem.Problem(
        mesh,
        diffusion=1,
        boundary={"default": {"dirichlet": "x + 2*y + 3*z"}},
        outputs={"q": {"flux": {"once": 1, "twice": 2}}},
    )
    assert_guarantees(problem, -2, rtol=1e-2)


@pytest.mark.campaign
def test_the_narrow_side_of_a_plate(tmp_path):
    script = """SetFactory("OpenCASCADE");
        Box(1) = {0, 0, 0, 1, 1, 0.01};
        Physical Volume("body") = {1}; Physical Surface("left") = {1};
    """
    held = {"default": {"dirichlet": "x + 2*y + 3*z"}}
    problem = from_script(tmp_path, script, boundary=held, outputs=THROUGH_LEFT)
    result = golsfem.solve(problem, degree=2, max_nodes=1)
    assert result.guaranteed
    assert result.lower <= 0.01 <= result.upper
