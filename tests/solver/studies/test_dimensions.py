"""The key `geometry`, and parameters that change nothing."""

from math import log, pi

import pytest

import golsfem
from golsfem.toolkit import run_gmsh
from tests.support import assert_guarantees, has_note

DEFINITION = "DefineConstant[w = 1];"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.mark.parametrize(
    "definition",
    [
        DEFINITION,
        'DefineConstant[h = {Max(1, 2), Name "a, w"}, w = {1, Min 0, Name "Sizes/w"}];',
        "If (!Exists(w)) w = 1; EndIf",
        f"{DEFINITION} If (w < 0.1) w = 0.1; EndIf",
        'Include "sizes.geo"; // w = 1;',
    ],
)
def test_a_dimension_reaches_the_script(plate, definition):
    plate.with_name("sizes.geo").write_text(DEFINITION)
    edit(plate.with_suffix(".geo"), DEFINITION, definition)
    edit(plate.with_suffix(".geo"), "MeshSizeMax = 1;", "MeshSizeMax = 1; Mesh 2; Exit;")
    problem = golsfem.load_problem(plate, {"width": "1/4"})
    assert_guarantees(problem, 8, "q")
    assert not problem.notes


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        ("w = 1;", "value of its own"),  # although it is the same value
        ('w = DefineNumber[1, Name "w"];', "value of its own"),
        (f"{DEFINITION} If (w < 2) w = 2; EndIf", "value of its own"),
        (f"{DEFINITION} w *= 1;", "value of its own"),
        (f'{DEFINITION} Include "sizes.geo";', "value of its own"),
        ("DefineConstant[W = 1]; // DefineConstant[w = 1];", "did you mean 'W'"),
    ],
)
def test_a_constant_that_is_overwritten_or_missing_is_refused(plate, definition, words):
    plate.with_name("sizes.geo").write_text("w = 3;")
    edit(plate.with_suffix(".geo"), DEFINITION, definition)
    with pytest.raises(golsfem.InputError, match=words) as caught:
        golsfem.load_problem(plate)
    assert "plate.yaml:5: geometry.w" in str(caught.value) and "DefineConstant" in str(caught.value)


def test_only_a_script_has_constants(plate):
    plate.with_suffix(".msh").write_bytes(run_gmsh(plate.with_suffix(".geo"))[0])
    with pytest.raises(golsfem.InputError, match=r"only a \.geo script"):
        golsfem.read_mesh("plate.msh", geometry={"w": 2})


def test_each_radius_gets_its_own_fit_also_when_that_is_made_again(tmp_path):
    (script := tmp_path / "ring.geo").write_text(
        'SetFactory("OpenCASCADE"); DefineConstant[r = 1];\n'
        "Circle(1) = {0, 0, 0, r}; Circle(2) = {0, 0, 0, 4};\n"
        "Curve Loop(1) = {2}; Curve Loop(2) = {1}; Plane Surface(1) = {1, 2};\n"
        'Physical Surface(1) = {1}; Physical Curve("core") = {1}; Physical Curve("shield") = {2};'
    )
    charge = {"flux": {"core": -1}}
    problem = golsfem.Problem(
        golsfem.read_mesh(script, geometry={"r": 3}),
        parameters={"radius": 2},
        geometry={"r": "radius"},
        diffusion=1,
        boundary={"core": {"dirichlet": 1}, "shield": {"dirichlet": 0}},
        outputs={"C": charge, "thin": charge | {"with": {"radius": "radius/4"}}},
    )
    script.unlink()
    assert_guarantees(problem, 2 * pi / log(2), "C", rtol=1e-9)
    assert_guarantees(problem, 2 * pi / log(8), "thin", rtol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "name", "is_idle"),
    [
        ("m: 0", "m: 0, w: 1", "w", True),
        ("m: 0", "m: 0, W: 1", "W", True),  # which is also the unit
        ("k: 2", "k: 2*n, n: 1", "n", False),
        ("=W}", "=W, with: {k: 1}}", "k", True),
        ("=W}", "=W, with: {k: 2*k}}", "k", False),
        ("geometry: {w: width}", "", "width", True),
    ],
)
def test_a_setting_that_changes_nothing_says_so(plate, old, new, name, is_idle):
    edit(plate, old, new)
    problem = golsfem.load_problem(plate, {name: 3})
    assert has_note(problem, f"Setting {name} changes nothing") == is_idle
