"""Points near walls, joints and the axis, with the sources and data that load their functions."""

import numpy as np
import pytest

import golsfem
from tests.support import SHAPES, assert_guarantees, box_problem, from_script

A = [[2, 0.7], [0.7, 1]]
U = "1 + x + x*y - y^2"  # -div(A grad u) = 0.6


def exact(x, y, *_):
    return 1 + x + x * y - y**2


@pytest.mark.parametrize("distance", [0.05, 1e-3, 1e-7])
@pytest.mark.parametrize("bottom", [{"dirichlet": U}, {"neumann": "0.7 + x"}])
def test_a_point_near_a_plane_needs_no_small_cells(bottom, distance):
    problem = box_problem(
        diffusion=A,
        source=0.6,
        boundary={"default": {"dirichlet": U}, "bottom": bottom},
        outputs={"q": {"point": [0.3, distance]}},
    )
    result = assert_guarantees(problem, exact(0.3, distance), rtol=1e-6)
    assert result.level.mesh.volumes.min() > 1e-5


@pytest.mark.parametrize("position", [[1e-3, 2e-3], [0.5 + 1e-7, 0.25], [0.5 - 1e-4, 0.31]])
@pytest.mark.parametrize("reaction", [0, 3])
def test_a_point_near_a_corner_or_an_interface(position, reaction):
    problem = box_problem(
        diffusion={"west": 1, "east": [[1, 0], [0, 5]]},
        reaction=reaction,
        source=f"{reaction}*(1 + x^2) - 2",
        boundary={"default": {"dirichlet": "1 + x^2"}},
        outputs={"q": {"point": position}},
    )
    assert_guarantees(problem, 1 + position[0] ** 2, rtol=1e-5)


@pytest.mark.parametrize("bottom", [{"dirichlet": U}, {"neumann": "x"}])
def test_a_point_near_a_plane_in_space_with_both_kinds_of_source(bottom):
    problem = box_problem(
        dimension=3,
        source=1,
        flux_source=["x", 0, 0],
        boundary={"default": {"dirichlet": U}, "bottom": bottom},
        outputs={"q": {"point": [0.3, 1e-3, 0.4]}},
    )
    assert_guarantees(problem, exact(0.3, 1e-3), rtol=1e-3)


@pytest.mark.parametrize("position", [[0.25 + 1e-9, 0.25], [0.5, 0.5 - 1e-9], [1, 0.5 + 1e-9]])
def test_a_point_beside_a_mere_line_of_the_mesh_keeps_its_digits(position):
    problem = box_problem(
        reaction=3,
        source="1 + 3*x^2",
        boundary={"right": {"neumann": -2}},
        outputs={"q": {"point": position}},
    )
    assert_guarantees(problem, 1 + position[0] ** 2, rtol=1e-6)


@pytest.mark.parametrize("distance", [1e-4, 1e-8])
def test_a_source_beside_a_line_of_the_mesh_stays_where_it_is_for_a_probe(distance):
    def response(offset):
        problem = box_problem(
            n=3,
            reaction=1e-6,
            point_source={(1 / 3 + offset, 0.5): 1},
            boundary={"default": {"dirichlet": 0}},
            outputs={"q": {"point": [1 / 3 + offset + distance, 0.5]}},
        )
        return golsfem.solve(problem, rtol=1e-3, max_nodes=600, threads=1)

    on_the_line, beside_it = response(0), response(7e-9)
    assert (
        beside_it.guaranteed
        and abs(beside_it.value - on_the_line.value) <= beside_it.radius + on_the_line.radius + 1e-8
    )


def test_a_source_and_a_probe_can_change_places():
    def response(source, probe):
        problem = box_problem(
            diffusion=A,
            point_source={source: 1},
            boundary={"top": {"dirichlet": 0}},
            outputs={"q": {"point": probe}},
        )
        return golsfem.solve(problem, rtol=1e-6, threads=1)

    near_wall, close_by = (0.3, 1e-4), (0.31, 0.02)
    first, second = response(near_wall, close_by), response(close_by, near_wall)
    assert first.converged and second.converged
    assert max(first.lower, second.lower) <= min(first.upper, second.upper)


def test_a_source_at_a_corner_of_three_anisotropies_loses_all_its_flux():
    problem = golsfem.Problem(
        golsfem.read_mesh(SHAPES / "anisotropic_corner.geo"),
        diffusion={"block": [[1, 0], [0, 9]], "beside": 1, "below": [[1, 0], [0, 0.2]]},
        point_source={(1, 1): 4},
        boundary={"left": {"dirichlet": 0}, "right": {"dirichlet": 0}},
        outputs={"q": {"flux": {"left": 1}}},
    )
    assert_guarantees(problem, 2)  # the adjoint is 1 - x/2


SPHEROID = """
Point(1) = {0, 0, 0}; Point(2) = {0, -2, 0}; Point(3) = {1.5, 0, 0}; Point(4) = {0, 2, 0};
Ellipse(1) = {2, 1, 4, 3}; Ellipse(2) = {3, 1, 4, 4}; Line(3) = {4, 2};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Mesh.MeshSizeMax = 0.8;
"""


@pytest.mark.parametrize("height", [2, 1.9])
def test_a_point_on_the_axis_in_a_curved_cell(tmp_path, height):
    normal = "y/4/hypot(x/2.25, y/4)"
    problem = from_script(
        tmp_path,
        SPHEROID,
        coordinates="axisymmetric",
        diffusion=[[2, 0], [0, 3]],
        reaction=1,
        source="5 + y",
        boundary={"default": {"robin": {"coefficient": 2, "ambient": f"5 + y + 1.5*{normal}"}}},
        outputs={"q": {"point": [0, height]}},
    )
    assert_guarantees(problem, 5 + height, rtol=1e-5)


def test_points_just_outside_a_curved_cell(tmp_path):
    held = {"default": {"dirichlet": "x + 2*y"}}
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 2, 1}; Mesh.MeshSizeMin = 0.8;'
    shape = from_script(tmp_path, disc, boundary=held, outputs={"q": {"volume": 1}}).shape
    corners = shape.element_maps.vertices[0]
    inner = np.hypot(corners[:, 0] / 2, corners[:, 1]).argmin()
    weights = np.roll([[0.5004, 0.5, -0.0004], [0.5004, -0.0004, 0.5]], inner, axis=1)
    for x, y in weights @ corners:
        problem = from_script(tmp_path, disc, boundary=held, outputs={"q": {"point": [x, y]}})
        assert_guarantees(problem, x + 2 * y, rtol=1e-6)


def test_a_node_a_hair_beside_a_probe_does_not_spoil_the_picture():
    problem = golsfem.load_problem(SHAPES.parent / "combined" / "probe_near_mesh_line.yaml")
    # Green's function is log(1 / r) / (2 pi), which is 3.3 at that node.
    assert 0.4 < golsfem.solve(problem).level.adjoint.max() < 1.2


def test_a_probe_on_a_curved_held_side_pays_for_the_gap(tmp_path):
    script = 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Mesh.MeshSizeMin = 0.7;'
    boundary = {"default": {"dirichlet": 0}}
    problem = from_script(
        tmp_path, script, source=6, boundary=boundary, outputs={"q": {"point": [0.6, 0, 0.8]}}
    )
    result = golsfem.solve(problem, atol=1e-4)
    gaps = problem.shape.element_maps.gaps
    assert result.converged and result.lower < 0 < result.upper
    assert result.radius > 2 * gaps[gaps > 0].min()  # the slope there is 2
