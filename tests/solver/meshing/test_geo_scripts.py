"""Scripts as people keep them, and meshing beyond its limits."""

import codecs
import subprocess

import pytest

from golsfem import InputError, read_mesh
from golsfem.meshing import gmsh_limits

OCC = 'SetFactory("OpenCASCADE");\n'
PLATE = OCC + "Rectangle(1) = {0, 0, 0, 2, 3}; Mesh.MeshSizeMin = 1;\n"
CUBE = OCC + "Box(1) = {0, 0, 0, 1, 1, 1};\n"


def write(folder, **scripts):
    for name, script in scripts.items():
        (folder / f"{name}.geo").write_bytes(
            script if isinstance(script, bytes) else script.encode()
        )
    return folder / "main.geo"


def test_marks_and_last_statements_in_scripts_that_include_each_other(tmp_path):
    (case := tmp_path / "case").mkdir()
    (parts := tmp_path / "my parts").mkdir()
    (parts / "width.txt").write_text("2\n")
    write(parts, sizes='w() = ListFromFile("width.txt");'.encode("utf-16"))
    write(parts, plate='Include "sizes.geo";\n' + OCC + "Rectangle(1) = {0, 0, 0, w(0), 3};")
    script = (
        b'Merge "../my parts/plate.geo"; // the shape\nname = "groups.geo";\nInclude Str(name);\n'
    )
    script += b'Physical Curve("last") = {1};'
    path = write(case, main=codecs.BOM_UTF8 + script, groups='Physical Surface("all") = {1};')
    mesh = read_mesh(path)
    assert mesh.volumes.sum() == pytest.approx(6)
    assert [x.name for x in mesh.region_groups + mesh.boundary_groups] == ["all", "last"]


def test_a_batch_script_saves_nothing_and_ends_at_its_exit(tmp_path):
    (tmp_path / "old.msh").write_text("mine")
    path = write(
        tmp_path,
        main=PLATE + 'Physical Surface("Save it; Exit;") = {1}; // Exit; "\nSave = 1;'
        'If (!Save) Exit; EndIf Physical Curve("side") = {1}; Include "batch.geo";\nNonsense;\n',
        batch='Mesh 2; PartitionMesh 3; Save "old.msh"; Save StrCat(CurrentDirectory, "x.msh");'
        f'Save\n"{tmp_path}/y.vtk"; Exit; Nonsense;\n',
    )
    before = {x: x.read_bytes() for x in tmp_path.iterdir()}
    mesh = read_mesh(path)
    assert mesh.volumes.sum() == pytest.approx(6) and not mesh.notes
    assert [x.name for x in mesh.region_groups + mesh.boundary_groups] == ["Save it; Exit;", "side"]
    assert {x: x.read_bytes() for x in tmp_path.iterdir()} == before


@pytest.mark.parametrize("meshing", ["", "Mesh 2; RefineMesh;"])
def test_an_exit_changes_no_mesh(tmp_path, meshing):
    script = "Point(1) = {0, 0, 0}; Extrude{50, 0, 0}{Point{1};} Extrude{0, 20, 0}{Curve{1};}"
    plain, exited = (
        read_mesh(write(tmp_path, main=f"{script}{meshing}{end}\n")) for end in ("", "Exit;")
    )
    assert plain.points.tolist() == exited.points.tolist()


def test_an_error_names_the_users_file_and_line(tmp_path):
    path = write(tmp_path, main='Include "part.geo";', part='Save\n"x.msh";\nx = ;\ny = 1;')
    with pytest.raises(InputError, match=f"'{tmp_path}/part.geo', line 3"):
        read_mesh(path)


@pytest.mark.parametrize(
    ("script", "cells"),
    [
        (PLATE + "Mesh.MeshSizeMin = 0; MeshSize{:} = 1e-5; Mesh 2;", r"\de\+1[01]"),
        (CUBE + "Mesh.MeshSizeMax = 0.001;", r"\de\+0[89]"),
    ],
    ids=["2D", "3D"],
)
def test_a_mistyped_size_is_refused_from_a_forecast(tmp_path, script, cells):
    with pytest.raises(InputError, match=f"about {cells} cells or more, and the limit"):
        read_mesh(write(tmp_path, main=script))


@pytest.mark.parametrize("limit", ["MOST_CELLS", "MOST_BYTES"])
def test_the_limits_hold_without_a_forecast(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(gmsh_limits, limit, 3)
    with pytest.raises(InputError, match="the limit"):
        read_mesh(write(tmp_path, main=PLATE))


@pytest.mark.parametrize("kilobytes", [150_000, 450_000])
def test_gmsh_running_out_of_memory_is_called_that(tmp_path, monkeypatch, kilobytes):
    start, shell = subprocess.Popen, f'ulimit -v {kilobytes}; OPENBLAS_NUM_THREADS=1 exec "$@"'
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda command, **rest: start(["sh", "-c", shell, "", *command], **rest),
    )
    script = PLATE + "Transfinite Curve{:} = 2000; Transfinite Surface{1};"
    with pytest.raises(MemoryError, match="Gmsh ran out"):
        read_mesh(write(tmp_path, main=script))
