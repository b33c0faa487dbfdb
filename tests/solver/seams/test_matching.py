"""Gmsh's meshes of periodic sides are made to match, and a cell may be cut anywhere."""

import subprocess
import sys
from math import log, pi, sqrt

import numpy as np
import pytest

import golsfem
from golsfem.toolkit import run_gmsh
from tests.solver.seams.cells import (
    array_of,
    assert_holds,
    assert_overlap,
    box_groups,
    drawn,
    guaranteed,
    joined,
    rayleigh,
)
from tests.support import SHAPES

pytestmark = pytest.mark.processes

TENSOR = {"K": {"effective": ["x", "y"]}}
OCC = 'SetFactory("OpenCASCADE");\n'


def effective(folder, script, rtol=1e-7, dimension=2, grain=10, more=None, **content):
    content = {"diffusion": {"host": 1, "grain": grain}, "outputs": TENSOR} | content
    return guaranteed(
        drawn(folder, script, boundary=joined(dimension) | (more or {}), **content), rtol
    )


@pytest.mark.parametrize(
    ("grain", "more", "contrast"),
    [
        (10, None, 9 / 11),
        (0, None, -1),
        (1, {"grain": "floating"}, 1),
        (1, {"rim": "insulated"}, -1),
        (10, {"rim": {"contact": 3}}, None),
    ],
)
def test_a_cell_the_same_cell_shifted_and_two_cells_agree(tmp_path, grain, more, contrast):
    """In turn the grain lies inside, crosses one side, and crosses all four at the corners."""
    scripts = [array_of(0.2, centre) for centre in ((0.5, 0.5), (0.93, 0.4), (0.05, 0.97))]
    if more != {"grain": "floating"}:
        scripts.append(array_of(0.2, (0.1, 0.45), width=2))
    found = [effective(tmp_path, script, grain=grain, more=more) for script in scripts]
    assert_overlap(*found)
    if contrast:
        assert_holds(found[0], 1e-9, K_xx=rayleigh(pi * 0.04, contrast), K_xy=0)


def test_floating_grains_of_one_group_are_refused_if_one_crosses_a_side(tmp_path):
    with pytest.raises(golsfem.InputError, match="give each its own group"):
        effective(tmp_path, array_of(0.2, (0.1, 0.45), width=2), more={"grain": "floating"})


def test_the_pieces_of_a_floating_grain_differ_by_the_step(tmp_path):
    outputs = {
        "p": {"point": {(0.99, 0.4): 1, (0.01, 0.4): -1}},
        "t": {"trace": {"grain": "y - 0.4"}},
        "m": {"mean": {"east": 1, "west": -1}},
    }
    problem = drawn(
        tmp_path,
        array_of(0.2, (0.93, 0.4)),
        boundary=joined(east=2) | {"grain": "floating"},
        outputs=outputs,
    )
    assert_holds(guaranteed(problem, atol=1e-9), p=2, t=0, m=2)


def flush_grain(dimension):
    """A grain of half the cell's side lies in a corner, so opposite sides are divided unalike."""
    kind, box = ("Surface", "Rectangle") if dimension == 2 else ("Volume", "Box")
    sizes = ("1, 1", "0.5, 0.5") if dimension == 2 else ("1, 1, 1", "0.5, 0.5, 1")
    return f"""{OCC}{box}(1) = {{0, 0, 0, {sizes[0]}}}; {box}(2) = {{0, 0, 0, {sizes[1]}}};
        BooleanFragments{{{kind}{{1, 2}}; Delete;}}{{}}
        Physical {kind}("grain") = {{2}}; Physical {kind}("host") = {{3}};
        MeshSize{{PointsOf{{{kind}{{3}};}}}} = 0.45; MeshSize{{PointsOf{{{kind}{{2}};}}}} = 0.3;
        {box_groups(dimension)}"""


@pytest.mark.parametrize(("dimension", "rtol"), [(2, 1e-7), (3, 2e-2)])
def test_a_grain_that_is_flush_with_the_sides(tmp_path, dimension, rtol):
    """Obnosov's formula."""
    found = effective(tmp_path, flush_grain(dimension), rtol, dimension)
    assert_holds(found, K_xx=sqrt(31 / 13), K_yy=sqrt(31 / 13), K_xy=0)


def test_a_ball_that_crosses_the_sides_of_a_cube(tmp_path):
    """Rayleigh's series for a cubic array, as in the case file."""
    radius = (0.9 / (4 * pi)) ** (1 / 3)
    outputs = {"K": {"effective": ["x"]}}
    found = effective(tmp_path, array_of(radius, (0.9, 0.15, 0.5)), 1e-3, 3, outputs=outputs)
    assert_holds(found, K_xx=1.8877400576)


def test_a_hexagon_has_three_pairs_of_sides(tmp_path):
    script = """
        For i In {0:5}
          Point(i + 1) = {Cos(i*Pi/3)/Sqrt(3), Sin(i*Pi/3)/Sqrt(3), 0, 0.15 + 0.03*i};
        EndFor
        For i In {1:6}
          Line(i) = {i, i%6 + 1}; Physical Curve(i) = {i};
        EndFor
        Circle(7) = {0.01, 0, 0, Sqrt(Sqrt(3)/(4*Pi))};
        Curve Loop(1) = {1:6}; Curve Loop(2) = {7}; Plane Surface(1) = {1, 2};
        Curve Loop(9) = {7}; Plane Surface(2) = {9};
        Physical Surface("host", 11) = {1}; Physical Surface("grain", 12) = {2};"""
    problem = drawn(
        tmp_path,
        OCC + script,
        diffusion={"host": 1, "grain": 10},
        boundary={side: {"periodic": side + 3} for side in (1, 2, 3)},
        outputs=TENSOR,
    )
    assert_holds(guaranteed(problem), 1e-11, K_xx=2.386466739849177, K_xy=0)


WAVY = """
    Point(1) = {0, 0, 0, 0.1}; Point(2) = {0.15, 0.3, 0}; Point(3) = {-0.1, 0.6, 0};
    Point(4) = {0, 1, 0, 0.2}; Point(5) = {1, 0, 0, 0.3}; Point(6) = {1.15, 0.3, 0};
    Point(7) = {0.9, 0.6, 0}; Point(8) = {1, 1, 0, 0.3};
    Spline(1) = {1:4}; Spline(2) = {8, 7, 6, 5}; Line(3) = {4, 8}; Line(4) = {5, 1};
    Curve Loop(1) = {1, 3, 2, 4}; Plane Surface(1) = {1}; Physical Surface("all") = {1};
    Physical Curve("west") = {1}; Physical Curve("east") = {2};
    Physical Curve("north") = {3}; Physical Curve("south") = {4};
"""


@pytest.mark.parametrize("kernel", ["", OCC])
def test_curved_sides(tmp_path, kernel):
    """However a uniform material is cut into cells, it keeps its tensor."""
    problem = drawn(
        tmp_path, kernel + WAVY, diffusion=[[2, 0.5], [0.5, 1]], boundary=joined(), outputs=TENSOR
    )
    assert_holds(guaranteed(problem, 1e-6), K_xx=2, K_xy=0.5, K_yy=1)


def test_sides_of_different_shapes_are_refused(tmp_path):
    with pytest.raises(golsfem.InputError, match=r"east.periodic: .* at \(.* has no image"):
        drawn(tmp_path, WAVY.replace("1.15", "1.151"), boundary=joined(), outputs=TENSOR)


@pytest.mark.parametrize(("dimension", "degrees"), [(2, 40), (2, 180), (3, 72), (3, 180)])
def test_a_current_around_a_ring(tmp_path, dimension, degrees):
    """The ring is moved and scaled, and its two ends are meshed unalike."""
    section = "Line(1) = {1, 2}; e() = Extrude{{0, 0, 1}, {3, 1, 0}, a/2}{Curve{1};};"
    kind = "Curve"
    if dimension == 3:
        kind = "Surface"
        section = (
            "Line(1) = {1, 2}; Extrude{0, 0, 1}{Curve{1};}"
            "e() = Extrude{{0, 0, 1}, {3, 1, 0}, a/2}{Surface{1};};"
        )
    script = f"""{OCC}a = {degrees}*Pi/180; Point(1) = {{4, 1, 0}}; Point(2) = {{5, 1, 0}};
        {section} f() = Extrude{{{{0, 0, 1}}, {{3, 1, 0}}, a/2}}{{{kind}{{e(0)}};}};
        Physical {kind}("start") = {{1}}; Physical {kind}("end") = {{f(0)}};
        Physical {"Surface" if dimension == 2 else "Volume"}("ring") = {{e(1), f(1)}};
        Mesh.MeshSizeMax = 0.7; MeshSize{{1}} = 0.3;"""
    problem = drawn(
        tmp_path,
        script,
        scale=0.01,
        boundary={"end": {"periodic": "start", "step": 1}},
        outputs={"G": {"flux": {"end": -1}}},
    )
    truth = log(2) / np.radians(degrees) * 0.01 ** (dimension - 2)
    assert_holds(guaranteed(problem, 1e-7 if dimension == 2 else 1e-4), G=truth)


STRUCTURED = f"""{OCC}Box(1) = {{0, 0, 0, 1, 1, 1}}; Transfinite Curve{{:}} = 3;
    Transfinite Surface{{:}}; Recombine Surface{{:}}; Transfinite Volume{{1}};
    Physical Volume("all") = {{1}}; {box_groups(3)}"""
PARTLY = f"""{OCC}Box(1) = {{0, 0, 0, 1, 1, 1}}; MeshSize{{:}} = 0.6; MeshSize{{1}} = 0.3;
    Periodic Surface{{2}} = {{1}} Translate{{1, 0, 0}}; Mesh.ElementOrder = 2;
    Physical Volume("all") = {{1}}; {box_groups(3)}"""
LAYERED = f"""{OCC}Rectangle(1) = {{0, 0, 0, 1, 1}}; MeshSize{{:}} = 0.6; MeshSize{{1}} = 0.3;
    Extrude{{0, 0, 1}}{{Surface{{1}}; Layers{{2}}; Recombine;}}
    Physical Volume("all") = {{1}}; {box_groups(3)} Mesh 3;"""


@pytest.mark.parametrize(
    "script", [STRUCTURED, PARTLY, LAYERED], ids=["hexahedra", "partly", "layers"]
)
def test_scripts_that_fix_their_own_mesh(tmp_path, script):
    problem = drawn(tmp_path, script, diffusion=3, boundary=joined(3), outputs=TENSOR)
    assert_holds(guaranteed(problem, 1e-9), K_xx=3, K_xy=0)
    assert not any("periodic links" in note for note in problem.notes)


def test_a_cad_part_with_groups_by_position(tmp_path):
    """A drilled cube, in millimetres."""
    program = (
        "import gmsh; gmsh.initialize(); occ = gmsh.model.occ; occ.addBox(0, 0, 0, 10, 10, 10); "
        "occ.addCylinder(4, 5.5, -1, 0, 0, 12, 2); occ.cut([(3, 1)], [(3, 2)]); occ.synchronize(); "
        "gmsh.write('cell.step')"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "cell.yaml").write_text(
        """
        mesh: cell.step
        scale: 0.001
        groups:
          west: {surfaces: x <= 0}
          east: {surfaces: x >= 0.01}
          south: {surfaces: y <= 0}
          north: {surfaces: y >= 0.01}
          floor: {surfaces: z <= 0}
          lid: {surfaces: z >= 0.01}
        equation: {diffusion: 1}
        boundary: {east: {periodic: west}, north: {periodic: south}, lid: {periodic: floor}}
        outputs: {K: {effective: [x, z]}}
        """
    )
    found = guaranteed(golsfem.load_problem(tmp_path / "cell.yaml"), 1e-3)
    assert_holds(found, K_xx=rayleigh(pi * 0.04, -1), K_zz=1 - pi * 0.04, K_xz=0)


def test_a_mesh_file_that_does_not_match_is_refused_with_the_place(tmp_path):
    (tmp_path / "cell.msh").write_bytes(run_gmsh(SHAPES / "skew_cell.geo")[0])
    mesh = golsfem.read_mesh(tmp_path / "cell.msh")
    with pytest.raises(golsfem.InputError, match=r"facet of 'west' at \(0\.\d+, .* Periodic"):
        golsfem.Problem(mesh, diffusion=1, boundary=joined(), outputs=TENSOR)


def test_values_by_cell_do_not_outlive_their_mesh():
    mesh = golsfem.read_mesh(SHAPES / "skew_cell.geo")
    with pytest.raises(golsfem.InputError, match="cell"):
        golsfem.Problem(mesh, diffusion=np.ones(mesh.cell_count), boundary=joined(), outputs=TENSOR)


@pytest.mark.parametrize("degrees", [45, 180, 300])
def test_a_sector_of_a_torus_whose_sides_have_no_corners(tmp_path, degrees):
    angle = np.radians(degrees)
    script = f"""{OCC}Disk(1) = {{2, 0, 0, 0.5}};
        Rotate{{{{1, 0, 0}}, {{0, 0, 0}}, Pi/2}}{{Surface{{1}};}}
        made() = Extrude{{{{0, 0, 1}}, {{0, 0, 0}}, {angle}}}{{Surface{{1}};}};
        Physical Surface("a") = {{1}}; Physical Surface("b") = {{made(0)}};
        Physical Volume("ring") = {{made(1)}}; Mesh.MeshSizeMax = 0.6;
    """
    boundary = {"b": {"periodic": "a", "step": 1}}
    problem = drawn(tmp_path, script, boundary=boundary, outputs={"f": {"flux": {"b": -1}}})
    assert_holds(guaranteed(problem, 1e-2), f=2 * pi * (2 - sqrt(3.75)) / angle)
