"""The keys `scale` and `groups`, on scripts and on meshes."""

from math import log, pi

import gmsh
import numpy as np
import pytest

import golsfem
from golsfem import InputError, read_mesh
from golsfem.toolkit import run_gmsh
from tests.support import assert_guarantees, unit_box

pytestmark = pytest.mark.processes

RING = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 20}; Disk(2) = {0, 0, 0, 10};
    BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
"""
SLABS = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3}; Box(2) = {1, 0, 0, 2, 2, 3};
    Coherence; Mesh.MeshSizeMin = 2;
"""
SIDES = {"hot": {"surfaces": "x <= 0"}, "cold": {"surfaces": "x >= 30"}}
ACROSS = {
    "boundary": {"hot": {"dirichlet": 1}, "cold": {"dirichlet": 0}},
    "outputs": {"q": {"flux": {"cold": 1}}},
}


def script(folder, text):
    (folder / "shape.geo").write_text(text)
    return folder / "shape.geo"


def saved(folder, text, version):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(script(folder, text + "Mesh 3;\n")))
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.write(str(folder / "shape.msh"))
    finally:
        gmsh.finalize()
    return folder / "shape.msh"


@pytest.mark.parametrize("groups", ["", 'Physical Surface("all") = {3};\n'])
@pytest.mark.parametrize("is_saved", [False, True])
def test_a_scaled_ring_keeps_its_curves(tmp_path, groups, is_saved):
    file = script(tmp_path, RING + groups)
    if is_saved:
        (file := tmp_path / "ring.msh").write_bytes(run_gmsh(tmp_path / "shape.geo")[0])
    rims = {"hot": {"curves": "x^2 + y^2 < 0.015^2"}, "cold": {"curves": "x^2 + y^2 > 0.015^2"}}
    outputs = ACROSS["outputs"] | {"rim": {"trace": {"hot": 1}}}
    problem = golsfem.Problem(
        read_mesh(file), scale=1e-3, groups=rims, diffusion=1, **ACROSS | {"outputs": outputs}
    )
    assert_guarantees(problem, 2 * pi / log(2), "q")
    assert_guarantees(problem, 0.02 * pi, "rim")


@pytest.mark.parametrize("version", [None, 2.2, 4.1])
@pytest.mark.parametrize("groups", ["", 'Physical Volume("all") = {1, 2};\n'])
def test_faces_and_bodies_are_named_by_number_and_by_position(tmp_path, version, groups):
    file = saved(tmp_path, SLABS + groups, version) if version else script(tmp_path, SLABS + groups)
    bodies = {"thin": {"volumes": [1]}, "thick": {"volumes": lambda x, y, z: x > 9}}
    mesh = read_mesh(file, scale=10, groups=SIDES | bodies)
    problem = golsfem.Problem(mesh, diffusion={"thin": 1, "thick": 4}, **ACROSS)
    assert_guarantees(problem, 600 / (10 + 20 / 4))


def test_a_point_and_an_inner_curve_can_be_named(tmp_path):
    plates = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
    plates += "Rectangle(2) = {1, 0, 0, 1, 1}; Coherence;\n"
    (tmp_path / "p.yaml").write_text(f"""
mesh: {script(tmp_path, plates).name}
groups:
  hot: {{curves: x <= 0}}
  cold: {{curves: x >= 2}}
  seam: {{curves: abs(x - 1) < 0.1}}
  probe: {{points: (x > 1.5) * (y > 0.5)}}
equation: {{diffusion: 1}}
boundary:
  hot: {{dirichlet: 1}}
  cold: {{robin: {{coefficient: 1, ambient: 0}}}}
  seam: {{contact: 2}}
outputs: {{q: {{point: {{probe: 1}}}}}}
""")
    assert_guarantees(golsfem.load_problem(tmp_path / "p.yaml"), 1 / 3.5, rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scale": 0}, "positive factor"),
        ({"scale": "x"}, "scale"),
        ({"groups": [1]}, "expected a map"),
        ({"groups": {"a": {"faces": [1]}}}, "surfaces"),
        ({"groups": {"a": {"surfaces": [1.5]}}}, "whole numbers"),
        ({"groups": {"a": {"surfaces": "z"}}}, "comparison"),
        ({"groups": {"default": {"surfaces": [1]}}}, "cannot have this name"),
        ({"groups": {"all": {"volumes": [1]}}}, "of this name already"),
    ],
)
def test_a_bad_key_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        read_mesh(script(tmp_path, SLABS + 'Physical Volume("all") = {1, 2};\n'), **keys)


def test_a_mesh_from_arrays_is_not_scaled_in_silence():
    mesh = unit_box()
    with pytest.raises(InputError, match="mesh_from_arrays"):
        golsfem.Problem(mesh, scale=2, diffusion=1, reaction=1, outputs={"q": {"volume": 1}})
    assert np.ptp(mesh.points) == 1


def test_a_chord_of_one_element_is_not_on_its_circle(tmp_path):
    segment = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0};
        Circle(1) = {2, 1, 3}; Line(2) = {3, 2}; Curve Loop(1) = {1, 2}; Plane Surface(1) = {1};
        Transfinite Curve{2} = 2;
    """
    mesh = read_mesh(script(tmp_path, segment), groups={"arc": {"curves": "hypot(x, y) > 0.999"}})
    problem = golsfem.Problem(
        mesh, diffusion=1, reaction=1, source=1, outputs={"length": {"trace": {"arc": 1}}}
    )
    assert golsfem.solve(problem, rtol=1e-6).value == pytest.approx(pi / 2, rel=1e-5)
