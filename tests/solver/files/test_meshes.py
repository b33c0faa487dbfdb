import gmsh
import numpy as np
import pytest

import golsfem
from golsfem import InputError, read_mesh
from golsfem.toolkit import run_gmsh
from tests.support import EXAMPLES

OVERLAP = 'Physical Surface("b\u00e9ton arm\u00e9") = {1, 2}; Physical Curve(77) = {4, 6};'


def save(folder, extra="", **options):
    (folder / "in.geo").write_text(
        (EXAMPLES / "two_soils.geo").read_text() + OVERLAP + extra + "\n"
    )
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(folder / "in.geo"))
        for name, value in options.items():
            gmsh.option.setNumber("Mesh." + name, value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(folder / "out.msh"))
    finally:
        gmsh.finalize()
    return folder / "out.msh"


@pytest.mark.parametrize(
    "extra",
    [
        "",
        "Recombine Surface{1};",
        "ReverseMesh Surface{2};",
        "Mesh.ElementOrder = 3;",
        "Point(99) = {5, 5, 0}; Physical Point(99) = {99};",
        "Recombine Surface{2}; Mesh.ElementOrder = 2;",
    ],
)
@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
def test_every_kind_of_file_gives_the_same_problem(tmp_path, extra, version, binary):
    mesh = read_mesh(save(tmp_path, extra, MshFileVersion=version, Binary=binary))
    assert mesh.volumes.sum() == pytest.approx(2) and mesh.notes == ()
    problem = golsfem.Problem(
        mesh,
        diffusion={"sand": 1, 2: 3},
        boundary={77: {"dirichlet": "x"}},
        outputs={"q": {"volume": {"BE\u0301TON ARME\u0301": 1}}},
    )
    assert golsfem.solve(problem).value == pytest.approx(0.75 + 1.75, rel=1e-10)


def test_parametric_nodes_and_windows_line_ends(tmp_path):
    path = save(tmp_path, SaveParametric=1)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert read_mesh(path).volumes.sum() == pytest.approx(2)


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)])
def test_damaged_files_are_refused(tmp_path, version, binary):
    path = save(tmp_path, MshFileVersion=version, Binary=binary)
    data = path.read_bytes()
    for cut in np.linspace(0.02, 0.97, 20) * len(data):
        path.write_bytes(data[: int(cut)])
        with pytest.raises(InputError):
            read_mesh(path)
    middle = data.index(b"$EndElements") - 200
    path.write_bytes(data[:middle] + data[middle + 48 :])
    with pytest.raises(InputError, match="damaged"):
        read_mesh(path)


def test_opening_a_mesh_runs_nothing(tmp_path):
    script = f'Printf("ran") > "{tmp_path / "ran"}";\n'
    path = save(tmp_path)
    path.with_suffix(".msh.opt").write_text(script)
    read_mesh(path)
    path.write_text(script)
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        read_mesh(path)
    assert not (tmp_path / "ran").exists()


def test_the_polygon_is_kept_beside_the_shape(tmp_path):
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.ElementOrder = 2;\n'
    (tmp_path / "disc.geo").write_text(disc)
    (tmp_path / "disc.msh").write_bytes(run_gmsh(tmp_path / "disc.geo")[0])
    for mesh in (read_mesh(tmp_path / name) for name in ("disc.geo", "disc.msh")):
        sides = len(mesh.boundary.parts)
        assert mesh.volumes.sum() == pytest.approx(sides / 2 * np.sin(2 * np.pi / sides))
        assert not mesh.notes and mesh.shape.element_maps.gaps.max() < 1e-12


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("Point(1) = {0, 0", "syntax error"),
        ("Point(1) = {0, 0, 0};", "no surface"),
        (
            'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1};'
            "Rotate {{1, 0, 0}, {0, 0, 0}, 1} {Surface{1};}",
            "plane z",
        ),
    ],
)
def test_bad_geometries_are_refused(tmp_path, script, cause):
    (tmp_path / "bad.geo").write_text(script + "\n")
    with pytest.raises(InputError, match=cause):
        read_mesh(tmp_path / "bad.geo")


def test_a_missing_system_library_gives_the_install_line(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text(
        "raise OSError('libGLU.so.1: cannot open shared object file')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match=r"libGLU.*apt-get install libglu1-mesa"):
        read_mesh(EXAMPLES / "motz.geo")
