"""What Gmsh and the mesh have to say reaches the user."""

import json
import pickle
import subprocess
import sys
import time

import pytest

import golsfem
from golsfem import InputError, read_mesh
from golsfem.command.main import main
from golsfem.meshing import gmsh_process
from golsfem.meshing.request import Request
from golsfem.meshing.watchdog import Watchdog
from golsfem.toolkit import run_gmsh
from tests.support import ROOT, box_problem

pytestmark = pytest.mark.processes

SHAPES = ROOT / "tests/cases/shapes"
SQUARE = (SHAPES / "square.geo").read_text()
OCC = 'SetFactory("OpenCASCADE");'
CUBE = OCC + "Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMin = 1;"
# Gmsh never returns from a retry on this hole, which crosses the outline.
STALLING = OCC + (
    "Rectangle(1) = {0, 0, 0, 1, 1}; Delete {Surface{1};} Circle(9) = {0.9, 0.5, 0, 0.3};"
    "Curve Loop(9) = {9}; Curve Loop(8) = {1:4}; Plane Surface(3) = {8, 9};"
)


def geo(folder, script):
    path = folder / "shape.geo"
    path.write_bytes((script if isinstance(script, bytes) else script.encode()) + b"\n")
    return path


def problem(mesh, **changes):
    content = {"diffusion": 1, "reaction": 1, "outputs": {"q": {"volume": 1}}} | changes
    return golsfem.Problem(mesh, **content)


@pytest.fixture(scope="module", params=["", OCC + "General.Verbosity = 0;"], ids=["geo", "occ"])
def mistyped(request, tmp_path_factory):
    groups = """
        Physical Curve("side", 7) = {2, 55}; Physical Curve("gone") = {66, 67};
        Physical Surface("part") = {1, 9}; Physical Point("corner") = {1};
        Physical Curve("none") = {};"""
    return read_mesh(geo(tmp_path_factory.mktemp("mesh"), request.param + SQUARE + groups))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boundary": {"SIDE": "insulated"}}, "curve 'side' lists curve 55, which does not"),
        ({"outputs": {"q": {"trace": {7: 1}}}}, "curve 'side' lists curve 55"),
        ({"boundary": {"gone": {"dirichlet": 0}}}, "'gone' lists the curves 66, 67"),
        ({"source": {"part": 1, "default": 2}}, "surface 'part' lists surface 9"),
        ({"boundary": {"none": {"dirichlet": 0}}}, "'none' is empty"),
        ({"boundary": {"corner": {"dirichlet": 0}}}, "'corner' is a physical point, and"),
        ({"outputs": {"q": {"trace": {"corner": 1}}}}, "'corner' is a physical point, but"),
        ({"outputs": {"q": {"trace": {"all": 1}}}}, "'all' is a region, but a boundary group"),
        ({"boundary": {"all": {"dirichlet": 0}}}, "every region is held"),
        ({"source": {"left": 1}}, "'left' is a boundary group, but a region"),
        ({"source": {"al": 1}}, "unknown region 'al'"),
    ],
)
def test_a_group_that_cannot_serve_is_refused_with_the_true_cause(mistyped, changes, cause):
    with pytest.raises(InputError, match=cause):
        problem(mistyped, **changes)


def test_a_mistyped_group_that_does_not_matter_is_a_note(mistyped):
    unharmed = problem(mistyped, boundary={"default": {"dirichlet": 1}}, source={"all": 1})
    assert golsfem.solve(unharmed).value == pytest.approx(1)
    assert len(mistyped.notes) == 3 and "'side' lists curve 55" in mistyped.notes[0]


def test_groups_from_arrays_are_told_apart_too():
    with pytest.raises(InputError, match="'west' is a region, but a boundary group"):
        box_problem(outputs={"q": {"trace": {"west": 1}}})


def test_a_saved_3d_mesh_keeps_what_gmsh_said(tmp_path):
    script = (
        CUBE
        + """
        Physical Curve("edge") = {1}; Physical Surface("lid") = {6, 16}; Physical Volume(1) = {1};
        Periodic Surface{2} = {1} Translate{1, 0, 0}; Warning("mind the gap");"""
    )
    (tmp_path / "saved.msh").write_bytes(run_gmsh(geo(tmp_path, script))[0])
    mesh = read_mesh(tmp_path / "saved.msh")
    typo, warning, links = mesh.notes
    assert "surface 16" in typo and "mind the gap" in warning and "periodic" in links
    with pytest.raises(InputError, match=r"not fixed .* periodic"):
        problem(mesh, reaction=0)
    for name, cause in (("edge", "is a physical curve, and"), ("lid", "lists surface 16")):
        with pytest.raises(InputError, match=cause):
            problem(mesh, boundary={name: {"dirichlet": 0}})


REFUSED = {
    r"volume 'body' lists volume 22.* \[2\] are in no physical group": CUBE
    + 'Box(2) = {2, 0, 0, 1, 1, 1}; Physical Volume("body") = {1, 22};',
    "Gmsh: Unknown control point 77": SQUARE
    + "General.AbortOnError = 0; Line(9) = {77, 1}; Sleep 100;",
    "intersections in the 1D mesh .* of surface 3": STALLING,
    "shapes overlap .*BooleanFragments": CUBE + "Sphere(2) = {0.5, 0.5, 0.5, 0.2};",
    "overlap .*BooleanFragments": SQUARE
    + "Point(9) = {0.5, 0.3, 0}; Line(8) = {2, 9}; Line(9) = {9, 1};"
    "Curve Loop(2) = {1, 8, 9}; Plane Surface(2) = {2}; Physical Surface(9) = {2};",
    "one-dimensional": "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Line(1) = {1, 2};",
    "line 1: syntax error.*UTF-8": b"h\xe9 = 1;",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_leave_no_process_behind(tmp_path, monkeypatch, cause):
    started, start = [], subprocess.Popen

    def recording(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", recording)
    began = time.monotonic()
    with pytest.raises(InputError, match=cause):
        read_mesh(geo(tmp_path, REFUSED[cause]))
    assert time.monotonic() - began < 50
    assert [process.returncode is not None for process in started] == [True]


def test_gmsh_ends_when_its_parent_is_gone(tmp_path):
    files = geo(tmp_path, STALLING), tmp_path / "out.msh", tmp_path / "report"
    (tmp_path / "request").write_bytes(pickle.dumps(Request()))
    command = [sys.executable, "-P", gmsh_process.__file__, *files, tmp_path / "request"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert any(b"intersections" in line for line in process.stdout)
            process.stdin.close()
            assert process.wait(10) == 1
        finally:
            process.kill()


def test_a_thin_ring_is_meshed_after_a_hundred_retries(tmp_path):
    script = (
        OCC
        + """
        Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.9995}; Mesh.MeshSizeMin = 1;
        Rotate {{0, 0, 1}, {0, 0, 0}, 0.3} {Surface{2};}
        BooleanDifference {Surface{1}; Delete;} {Surface{2}; Delete;}"""
    )
    assert read_mesh(geo(tmp_path, script)).notes == ()


def test_legacy_bytes_do_no_harm_in_a_comment_and_are_pointed_out_in_a_name(tmp_path):
    script = b"\xef\xbb\xbf// 20 \xb0C \xff\n" + SQUARE.encode().replace(b'"all"', b'"b\xe9ton"')
    comment = b"\xef\xbb\xbf$Comments\n20 \xb0C\n$EndComments\n"
    (tmp_path / "saved.msh").write_bytes(comment + run_gmsh(geo(tmp_path, script))[0])
    mesh = read_mesh(tmp_path / "saved.msh")
    assert "not UTF-8" in mesh.notes[0] and problem(mesh, source={"b\u00e9ton": 1})
    with pytest.raises(InputError, match=r"unknown region .* not UTF-8"):
        problem(mesh, source={"b\u0439ton": 1})


def test_a_msh_file_of_lines_is_called_one_dimensional(tmp_path):
    (tmp_path / "rod.msh").write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n1 0 0 0\n2 1 0 0\n$EndNodes\n"
        "$Elements\n1\n1 1 0 1 2\n$EndElements\n"
    )
    with pytest.raises(InputError, match="one-dimensional"):
        read_mesh(tmp_path / "rod.msh")


def test_notes_are_on_standard_output_however_the_command_is_run(capsys):
    file = str(ROOT / "tests/cases/trust/periodic_cell.yaml")
    assert main(["solve", file, "--rtol", "0.1", "--quiet"]) == 0
    printed = capsys.readouterr()
    assert printed.out.splitlines()[2].startswith("Note: The mesh's periodic") and not printed.err
    assert main(["solve", file, "--rtol", "0.1", "--json"]) == 0
    assert "periodic" in json.loads(capsys.readouterr().out)["outputs"]["q"]["notes"][0]
    assert main(["check", file]) == 0 and "periodic" in capsys.readouterr().out


def test_the_watchdog_ends_a_mesh_that_never_returns_and_then_leaves_it_out(tmp_path):
    program = """
import sys
from pathlib import Path
from golsfem.meshing import watchdog
watchdog._SECONDS = watchdog._FACTOR = 0
dog = watchdog.Watchdog(Path(sys.argv[1]), None)
with dog.meshing():
    pass
with dog.meshing():
    while True:
        pass
"""
    file = tmp_path / "stalled"
    assert subprocess.run([sys.executable, "-c", program, file], timeout=30).returncode == 1
    again = Watchdog(file, int(file.read_text()))
    with again.meshing():
        pass
    with pytest.raises(TimeoutError), again.meshing():
        pass
