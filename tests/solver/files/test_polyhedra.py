"""Hexahedra, prisms, pyramids and partitions, against known volumes, areas and solutions."""

from math import pi

import gmsh
import numpy as np
import pytest

import golsfem
from golsfem import InputError, read_mesh
from golsfem.files.msh.parser import SHAPES
from golsfem.files.msh.polyhedral_cells import curved_polyhedra
from golsfem.mesh.building.polyhedra import Splitter
from tests.support import assert_guarantees

CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
# Hexahedra beside prisms, and above them pyramids and tetrahedra. All is 2 x 1 x 2.
MIXED = """
    Point(1) = {0, 0, 0}; Extrude{0, 1, 0}{Point{1}; Layers{2};}
    a() = Extrude{1, 0, 0}{Curve{1}; Layers{2}; Recombine;};
    b() = Extrude{1, 0, 0}{Curve{a(0)}; Layers{2};};
    c() = Extrude{0, 0, 1}{Surface{a(1), b(1)}; Layers{2}; Recombine;};
    d() = Extrude{0, 0, 1}{Surface{c(0), c(6)};};
    Physical Volume("low") = {c(1), c(7)}; Physical Volume("high") = {d(1), d(7)};
    Physical Volume("hexahedra") = {c(1)}; Physical Surface("between") = {c(0), c(6)};
    Physical Surface("floor") = {a(1), b(1)}; Physical Surface("roof") = {d(0), d(6)};
    Mesh.MeshSizeMin = 0.5;
"""
ROD = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.7;
    Extrude{0, 0, 1}{Surface{1}; Layers{1}; Recombine;}
"""


@pytest.fixture
def save(tmp_path):
    """Has Gmsh itself mesh a script and save it."""

    def saved(script, version=4.1, is_binary=False):
        (source := tmp_path / "in.geo").write_text(script + "\n")
        gmsh.open(str(source))
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", is_binary)
        gmsh.write(str(tmp_path / "out.msh"))
        return tmp_path / "out.msh"

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield saved
    gmsh.finalize()


def one_hexahedron(folder, corners):
    """In two groups, so that it is listed twice, and with the values of x."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", "8"]
    lines += [f"{i} {x} {y} {z}" for i, (x, y, z) in enumerate(corners, 1)]
    lines += ["$EndNodes", "$Elements", "2", *(f"{i} 5 1 {i} 1 2 3 4 5 6 7 8" for i in (1, 2))]
    lines += ["$EndElements", "$NodeData", "1", '"u"', "0", "3", "0", "1", "8"]
    lines += [*(f"{i} {x}" for i, x in enumerate(corners[:, 0], 1)), "$EndNodeData", ""]
    (path := folder / "one.msh").write_text("\n".join(lines))
    return path


def outer_area(mesh):
    """A face on which two cells disagree would add to it."""
    a, b, c = mesh.points[mesh.facets.nodes[:, mesh.boundary.facets]]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def assert_is_mixed_block(mesh):
    assert mesh.volumes.sum() == pytest.approx(4) and outer_area(mesh) == pytest.approx(16)
    volumes = {
        x.name: mesh.volumes[np.isin(mesh.regions, list(x.labels))].sum()
        for x in mesh.region_groups
    }
    assert volumes == pytest.approx({"low": 2, "high": 2, "hexahedra": 1})
    assert {x.name for x in mesh.boundary_groups} == {"between", "floor", "roof"}
    assert mesh.shape is None and not mesh.notes


def test_types_are_those_of_gmsh_and_only_moved_nodes_bend_them(save):
    for code, shape in SHAPES.items():
        # Gmsh describes no prism above order 2, and takes long over high orders.
        if shape.order <= {5: 4, 6: 2, 8: 4}.get(shape.corners, 0):
            _, _, order, count, points, corners = gmsh.model.mesh.getElementProperties(code)
            assert shape == (3, corners, order, count)
            points, nodes = points.reshape(-1, 3), np.arange(count)[None]
            if order > 1:
                assert not len(curved_polyhedra(points, shape, nodes))
                points[corners] += 1e-6
                assert len(curved_polyhedra(points, shape, nodes))


def test_resistances_in_series_through_all_kinds_of_cell(tmp_path):
    (path := tmp_path / "mixed.geo").write_text(MIXED)
    assert_is_mixed_block(mesh := read_mesh(path))
    problem = golsfem.Problem(
        mesh,
        diffusion={"low": 1, "high": 3},
        boundary={"floor": {"dirichlet": 1}, "roof": {"dirichlet": 0}},
        outputs={"q": {"flux": {"roof": 1}}},
    )
    assert golsfem.solve(problem, degree=1).value == pytest.approx(2 / (1 + 1 / 3))
    inner = next(x.inner for x in mesh.boundary_groups if x.name == "between")
    assert inner.shape == (3, 16) and (mesh.points[inner, 2] == 1).all()


@pytest.mark.parametrize(
    ("version", "is_binary"), [(2.2, False), (2.2, True), (4.0, False), (4.1, False), (4.1, True)]
)
@pytest.mark.parametrize(
    "ending",
    [
        "Mesh 3;",
        "Mesh.ElementOrder = 2; Mesh 3;",
        "Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1; Mesh 3;",
        "Mesh 3; PartitionMesh 3;",
        "Mesh.PartitionCreateGhostCells = 1; Mesh 3; PartitionMesh 3;",
    ],
)
def test_every_version_order_and_partition(save, version, is_binary, ending):
    assert_is_mixed_block(read_mesh(save(MIXED + ending, version, is_binary)))
    assert {x for x in gmsh.model.mesh.getElementTypes(3) if SHAPES[x].corners == 5}


def test_one_file_of_several_is_not_taken_for_the_whole(save):
    path = save(MIXED + "Mesh.PartitionSplitMeshFiles = 1; Mesh 3; PartitionMesh 3;")
    with pytest.raises(InputError, match="only partition 2 of 3"):
        read_mesh(path.with_name("out_2.msh"))


def test_a_shaken_grid_conforms_and_fills_its_box():
    random, n = np.random.default_rng(1), 8
    points = np.indices((n + 1,) * 3).reshape(3, -1).T.astype(float)
    points += random.uniform(-0.25, 0.25, points.shape) * ((points > 0) & (points < n))
    cells = (np.indices((n,) * 3).reshape(3, -1).T[:, None] + CUBE) @ [(n + 1) ** 2, n + 1, 1]
    cells[::2] = np.roll(cells[::2], 4, axis=1)  # inside out
    splitter = Splitter(points, np.zeros((0, 4), int))
    tetrahedra = splitter.cells(cells.astype(int))
    mesh = golsfem.mesh_from_arrays(splitter.points, tetrahedra)
    assert len(points) < len(splitter.points) < 1.2 * len(points)
    assert mesh.volumes.sum() == pytest.approx(n**3) and outer_area(mesh) == pytest.approx(6 * n**2)


@pytest.mark.parametrize("diagonal", [(4, 6, 5, 7), (5, 7, 4, 6)])
def test_a_face_is_cut_as_the_tetrahedra_on_it_are(diagonal):
    a, b, c, d = diagonal
    roof = np.array([[a, b, c, 8], [a, b, d, 8]])
    splitter = Splitter(np.vstack([CUBE, [0.5, 0.5, 2]]), roof)
    cells = np.vstack([roof, splitter.cells(np.arange(8)[None])])
    assert outer_area(golsfem.mesh_from_arrays(splitter.points, cells)) == pytest.approx(5 + 5**0.5)


def test_a_cell_that_is_not_convex(tmp_path):
    corners = CUBE.copy()
    corners[[1, 5], :2] = 0.2, 0.8
    mesh = read_mesh(path := one_hexahedron(tmp_path, corners))
    assert mesh.volumes.sum() == pytest.approx(0.2) and not mesh.notes
    assert np.isfinite(golsfem.read_potential(path).values).all()


def test_a_warped_face_is_noted_and_a_twisted_cell_refused(tmp_path):
    corners = CUBE.copy()
    corners[6, 2] = 1.06
    mesh = read_mesh(one_hexahedron(tmp_path, corners))
    assert mesh.volumes.sum() == pytest.approx(1.02) and "by up to 0.03," in mesh.notes[0]
    with pytest.raises(InputError, match="too twisted"):
        read_mesh(one_hexahedron(tmp_path, CUBE[[0, 1, 2, 3, 6, 7, 4, 5]]))


@pytest.mark.parametrize("cells", ["", "Recombine Surface{1};"], ids=["prisms", "hexahedra"])
def test_a_curved_geometry_is_followed(tmp_path, cells):
    (path := tmp_path / "rod.geo").write_text(ROD + cells)
    problem = golsfem.Problem(
        read_mesh(path), diffusion=1, reaction=1, source=1, outputs={"q": {"volume": 1}}
    )
    assert golsfem.solve(problem, degree=1).value == pytest.approx(pi, rel=1e-6)


@pytest.mark.parametrize(("order", "incomplete"), [(2, 0), (2, 1), (3, 0)])
def test_curved_cells_of_all_kinds_are_followed(save, tmp_path, order, incomplete):
    """The roof becomes z = 2 + 0.4 x, and the sides parabolas. Such cells hold that map exactly."""
    save(MIXED + f"Mesh.SecondOrderIncomplete = {incomplete}; Mesh 3; SetOrder {order};")
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    for tag, (x, y, z) in zip(tags, coordinates.reshape(-1, 3), strict=True):
        gmsh.model.mesh.setNode(tag, [x, y + 0.1 * x**2 + 0.1 * z**2, z * (1 + 0.2 * x)], [])
    gmsh.write(str(tmp_path / "bent.msh"))
    # The solution is u = y.
    problem = golsfem.Problem(
        read_mesh(tmp_path / "bent.msh"),
        diffusion=1,
        flux_source=[0, -1, 0],
        boundary={"floor": {"dirichlet": "y"}},
        outputs={"size": {"gradient": [0, 1, 0]}, "floor": {"trace": {"floor": 1}}},
    )
    assert_guarantees(problem, 4.8, "size", rtol=1e-6)
    assert_guarantees(problem, 1 + 0.8 / 3, "floor", rtol=1e-6)


@pytest.mark.parametrize("cells", ["", "Recombine Surface{1};"], ids=["prisms", "hexahedra"])
def test_a_rod_of_second_order_has_the_volume_of_gmshs_own_cells(save, cells):
    path = save(ROD + cells + "Mesh.ElementOrder = 2; Mesh 3;")
    volume = 0
    for code in gmsh.model.mesh.getElementTypes(3):
        points, weights = gmsh.model.mesh.getIntegrationPoints(code, "Gauss6")
        determinants = gmsh.model.mesh.getJacobians(code, points)[1]
        volume += (determinants.reshape(-1, len(weights)) @ weights).sum()
    problem = golsfem.Problem(
        read_mesh(path), diffusion=1, reaction=1, source=1, outputs={"q": {"volume": 1}}
    )
    assert abs(volume - pi) > 1e-5
    assert_guarantees(problem, volume, rtol=1e-9)
