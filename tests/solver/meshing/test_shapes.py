"""Curved shapes against closed forms."""

from itertools import combinations
from math import pi

import basix
import gmsh
import numpy as np
import pytest

from golsfem import read_mesh
from golsfem.files.msh.node_order import node_lattice
from golsfem.files.msh.parser import SHAPES
from golsfem.mesh.curved.aim import Aim
from golsfem.mesh.curved.folds import distortions, may_fold
from golsfem.toolkit import run_gmsh

pytestmark = pytest.mark.processes

OCC = 'SetFactory("OpenCASCADE");'
DISC = """
    Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0}; Point(4) = {-1, 0, 0};
    Point(5) = {0, -1, 0}; Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5};
    Circle(4) = {5, 1, 2}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};"""
ARCH = """
    Point(1) = {0, 0, 0}; Point(2) = {1, 2, 0}; Point(3) = {2, 0, 0}; Line(1) = {3, 1};
    Bezier(2) = {%s}; Curve Loop(1) = {1, 2}; Plane Surface(1) = {1};"""
BALL = OCC + "Sphere(1) = {0, 0, 0, 1}; Mesh.MeshSizeMin = 0.6;"
SIZES = {
    "quadrilaterals": (DISC + "Recombine Surface{1}; Mesh.ElementOrder = 2; Mesh 2;", pi),
    "three edges": (OCC + "Disk(1) = {0, 0, 0, 1}; Transfinite Curve{1} = 4;", pi),
    "transfinite": (DISC + "Transfinite Curve{:} = 4; Transfinite Surface{1};", pi),
    "ellipse": (OCC + "Disk(1) = {0, 0, 0, 3, 0.5}; ReverseMesh Curve{1};", 1.5 * pi),
    "parabola": (ARCH % "1, 2, 3", 4 / 3),
    "halting parameter": (ARCH % "1, 1, 2, 3", 1.2),
    "cylinder": (DISC + "Extrude{0, 0, 1}{Surface{1}; Layers{2};} Mesh.MeshSizeMin = 0.7;", pi),
    "ball": (BALL, 4 * pi / 3),
    "cone": (OCC + "Cone(1) = {0, 0, 0, 0, 0, 1, 1, 0};", pi / 3),
    "torus": (OCC + "Torus(1) = {0, 0, 0, 1, 0.3};", 0.18 * pi**2),
}


def read(folder, script):
    (folder / "in.geo").write_text(script + "\n")
    return read_mesh(folder / "in.geo")


def sites(shape, cells, weights):
    """Sites (d + 1, q, m) from `weights` (q, k) of the nodes (k, m), in the given cells."""
    nodes, numbers = cells
    points = np.einsum("qk,kmd->dqm", weights, shape.mesh.points[nodes])
    return np.concatenate(
        [points, np.broadcast_to(shape.mesh.map_numbers[numbers], points[:1].shape)]
    )


def sizes(shape):
    mesh, d = shape.mesh, shape.mesh.dimension
    cell = basix.CellType.triangle if d == 2 else basix.CellType.tetrahedron
    points, weights = basix.make_quadrature(
        cell, min(d * (shape.element_maps.degree - 1), 12 * (4 - d))
    )
    where = sites(shape, (mesh.corners, slice(None)), np.column_stack([1 - points.sum(1), points]))
    return (
        np.linalg.det(shape.element_maps.jacobians(where).T)
        @ weights
        / weights.sum()
        * mesh.volumes
    )


def on_facets(shape, facets, cells):
    weights = np.random.default_rng(0).dirichlet([1] * shape.mesh.dimension, 20)
    nodes = shape.mesh.facets.nodes[:, facets]
    return shape.element_maps.positions(sites(shape, (nodes, cells), weights))


def check_joins(shape):
    facets = shape.mesh.facets
    sides, cells = np.nonzero(facets.signs < 0)
    shared = facets.of_cells[sides, cells]
    jumps = on_facets(shape, shared, cells) - on_facets(shape, shared, facets.owner[shared])
    assert np.abs(jumps).max() < 1e-13 and not may_fold(shape.element_maps).any()


@pytest.mark.parametrize("name", SIZES)
def test_a_drawn_shape_has_its_size(tmp_path, name):
    script, size = SIZES[name]
    shape = (mesh := read(tmp_path, script)).shape
    assert sizes(shape).sum() == pytest.approx(size, rel=1e-12 if mesh.dimension == 2 else 1e-7)
    assert distortions(shape.element_maps).max() < 4 and shape.mesh.cell_count < 3000
    assert mesh.notes == () and mesh.map_numbers is None
    check_joins(shape)


@pytest.mark.parametrize(
    ("script", "rtol", "aim"), [(DISC, 0, 2e-13), (BALL, 0, 1e-6), (BALL, 1e-2, 1e-3)]
)
def test_gaps_cover_the_distance_to_the_drawing(tmp_path, script, rtol, aim):
    shape = read(tmp_path, script).source.fit(Aim(rtol))
    boundary = shape.mesh.boundary
    radii = np.linalg.norm(on_facets(shape, boundary.facets, boundary.cells), axis=0)
    gaps = shape.element_maps.gaps[shape.mesh.map_numbers[boundary.cells]]
    assert (np.abs(radii - 1) <= gaps + 1e-15).all() and gaps.max() < aim
    on_rim = np.isclose(np.linalg.norm(shape.mesh.points, axis=1), 1)[shape.mesh.corners]
    has_gap = np.append(shape.element_maps.gaps, 0)[shape.mesh.map_numbers] > 0
    assert (on_rim.sum(axis=0)[has_gap] >= 2).all()


def test_a_thin_layer_is_remeshed_and_keeps_its_groups_when_saved(tmp_path):
    script = """
        Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.99};
        Rotate {{0, 0, 1}, {0, 0, 0}, 0.3} {Surface{2};} BooleanFragments{Surface{:}; Delete;}{}
        Physical Surface("core") = {2}; Physical Surface("all") = Surface{:};
        Physical Curve("rim") = CombinedBoundary{Surface{:};};"""
    (tmp_path / "in.geo").write_text(OCC + script + "\n")
    (tmp_path / "saved.msh").write_bytes(data := run_gmsh(tmp_path / "in.geo")[0])
    mesh = read_mesh(tmp_path / "saved.msh")
    own = mesh.shape.mesh
    assert (own.region_groups, own.boundary_groups) == (mesh.region_groups, mesh.boundary_groups)
    assert own.declarations == mesh.declarations and own.cell_count > mesh.cell_count
    core = np.isin(own.regions, list(own.region_groups[0].labels))
    assert sizes(mesh.shape)[core].sum() == pytest.approx(0.99**2 * pi, rel=1e-12)
    middle = data.index(b"$EndGolsfemShape") - 2000
    (tmp_path / "saved.msh").write_bytes(data[:middle] + data[middle + 77 :])
    assert "damaged" in read_mesh(tmp_path / "saved.msh").shape


def test_knots_are_refined_towards(tmp_path):
    script = """
        Point(1) = {1, 1, 0}; Point(2) = {-1, 1, 0}; Point(3) = {-1, -1, 0}; Point(4) = {1, -1, 0};
        BSpline(1) = {1:4, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1};"""
    assert sizes(read(tmp_path, script).shape).sum() == pytest.approx(122 / 45, rel=1e-11)


def test_a_cusp_is_followed_and_straight_splines_are_straight(tmp_path):
    corner = """
        Point(1) = {5, 0, 0}; Point(2) = {6, 0, 0}; Point(3) = {6, 0.4, 0}; Point(4) = {5, 1.45, 0};
        Line(1) = {1, 2}; Line(2) = {2, 3}; %s; Curve Loop(1) = {1:3}; Plane Surface(1) = {1};"""
    area = (1.45 + 0.4) / 2 - 1.45**2 * np.arcsin(1 / 1.45) / 2
    cusp = read(tmp_path, corner % "Circle(3) = {3, 4, 1}").shape
    assert sizes(cusp).sum() == pytest.approx(area, rel=1e-6)
    assert read(tmp_path, corner % "Spline(3) = {3, 1}").shape is None


def test_nodes_are_in_gmshs_order(gmsh_model):
    for code, shape in SHAPES.items():
        # Gmsh describes no tetrahedra of order 10, and polyhedra have no lattice here.
        if shape.dimension > 1 and shape.order < 10 and shape.corners <= 4:
            _, d, order, count, places, corners = gmsh_model.mesh.getElementProperties(code)
            assert (d, corners, order, count) == shape
            places, weights = places.reshape(count, d), node_lattice(shape)
            assert np.allclose(weights @ places[:corners] / order, places[: len(weights)])


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("order", [2, 5])
@pytest.mark.parametrize("script", [DISC, DISC + "Recombine Surface{1};", BALL])
def test_cells_of_higher_order_keep_their_shape(tmp_path, gmsh_model, script, order, incomplete):
    (tmp_path / "in.geo").write_text(script + "\n")
    gmsh.open(str(tmp_path / "in.geo"))
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh_model.mesh.generate(d := gmsh_model.getDimension())
    gmsh_model.mesh.setOrder(order)
    gmsh.write(str(tmp_path / "out.msh"))
    shape, size = read_mesh(tmp_path / "out.msh").shape, 0
    for code in gmsh_model.mesh.getElementTypes(d):
        points, weights = gmsh_model.mesh.getIntegrationPoints(code, "Gauss16")
        determinants = gmsh_model.mesh.getJacobians(code, points)[1].reshape(-1, len(weights))
        size += np.abs(determinants @ weights).sum()
    if d == 3 and incomplete and order > 2:  # Gmsh's own faces depend on the order of the corners
        size = pytest.approx(4 * pi / 3, rel=2e-3)
    else:
        size = pytest.approx(size, rel=1e-9 if d == 3 else 1e-12)
    assert sizes(shape).sum() == size and not shape.element_maps.gaps.any()
    assert (shape.mesh.map_numbers < 0).any()
    check_joins(shape)


@pytest.mark.parametrize(("height", "folds"), [(0.2, False), (0.3, True)])
def test_a_folded_cell_is_pointed_out(tmp_path, height, folds):
    corners = np.array([[0, 0], [1, 0], [0.5, 0.5]])
    middles = [corners[list(x)].mean(axis=0) for x in combinations(range(3), 2)]
    points = [*corners, (0.5, height), middles[2], middles[1]]
    nodes = "".join(f"{i} {x} {y} 0\n" for i, (x, y) in enumerate(points, 1))
    (tmp_path / "one.msh").write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{nodes}$EndNodes\n"
        "$Elements\n1\n1 9 0 1 2 3 4 5 6\n$EndElements\n"
    )
    shape = read_mesh(tmp_path / "one.msh").shape
    assert "(0.5, 0.16" in shape if folds else sizes(shape) == pytest.approx(0.25 - height / 1.5)


def test_a_rod_that_gmsh_flattens_is_meshed_again(tmp_path):
    script = """
        Box(1) = {-500, -500, 0, 1000, 1000, 200}; Cylinder(2) = {0, 0, 0, 0, 0, 200, 10};
        BooleanFragments{Volume{:}; Delete;}{}"""
    mesh = read(tmp_path, OCC + script)
    centres = mesh.points[mesh.cells].mean(axis=1)
    in_rod = np.hypot(*centres.T[:2]) < 9
    assert mesh.volumes[in_rod].sum() == pytest.approx(200 * pi * 10**2, rel=0.15)


def test_a_bore_that_gmsh_flattens_is_meshed_again(tmp_path):
    script = """
        Box(1) = {0, 0, 0, 1, 1, 0.3}; Cylinder(2) = {0.5, 0.5, 0, 0, 0, 0.3, 0.02};
        BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}"""
    shape = read(tmp_path, OCC + script).shape
    assert shape.mesh.volumes.sum() == pytest.approx(0.3 * (1 - pi * 0.02**2), abs=5e-5)
