"""STEP, BREP and IGES files, from a problem file to a number that is known."""

import json
import re
from math import log, pi

import gmsh
import pytest

import golsfem
from golsfem.command.main import main
from tests.support import assert_guarantees

pytestmark = pytest.mark.processes

FORMATS = ["step", "brep", "iges"]
OCC = gmsh.model.occ
UNIFORM = "equation: {diffusion: 1}\nboundary: {default: {dirichlet: 1}}\n"


@pytest.fixture
def export(tmp_path, gmsh_model):
    """Saves what has been drawn, and returns a problem file with some text on it."""

    def exported(suffix, text=UNIFORM + "outputs: {q: {volume: 1}}"):
        OCC.synchronize()
        gmsh.write(str(tmp_path / f"part.{suffix}"))
        (tmp_path / "p.yaml").write_text(f"mesh: part.{suffix}\n{text}\n")
        return tmp_path / "p.yaml"

    return exported


def tube(inner, outer):
    OCC.cut(*([(3, OCC.addCylinder(0, 0, 0, 0, 0, 10, radius))] for radius in (outer, inner)))


def refusal(file, capsys):
    assert main(["solve", str(file)]) == 2
    return capsys.readouterr().err


@pytest.mark.parametrize("suffix", FORMATS)
def test_tubes_that_touch_are_joined_and_scaled(export, suffix):
    tube(5, 10)
    tube(10, 20)
    text = """
scale: 0.001
parameters: {bore: 0.005}
groups:
  steel: {volumes: x^2 + y^2 < 0.011^2}
  wool: {volumes: x^2 + y^2 > 0.009^2}
  bore: {surfaces: x^2 + y^2 <= (1.001*bore)^2}
  skin: {surfaces: x^2 + y^2 > 0.019^2}
equation: {diffusion: {steel: 50, wool: 2}}
boundary: {bore: {dirichlet: 1}, skin: {dirichlet: 0}}
outputs: {q: {flux: {skin: 1}}}"""
    problem = golsfem.load_problem(export(suffix, text))
    assert_guarantees(problem, 2 * pi * 0.01 / (log(2) / 50 + log(2) / 2), rtol=1e-3)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_face_keeps_its_number_when_a_neighbour_covers_part_of_it(export, suffix):
    OCC.addBox(0, 0, 0, 4, 4, 1)
    OCC.addCylinder(2, 2, 1, 0, 0, 2, 1)
    file = export(suffix)
    gmsh.clear()
    gmsh.merge(str(file.with_name(f"part.{suffix}")))
    sizes = {round(OCC.getMass(*key), 6): key[1] for key in gmsh.model.getEntities(2)}
    tops = [tag for _, tag in gmsh.model.getEntities(2) if OCC.getCenterOfMass(2, tag)[2] == 1]
    (top,) = (tag for tag in tops if OCC.getMass(2, tag) > 15)
    groups = {"top": {"surfaces": [top]}, "pin": {"surfaces": sizes[round(4 * pi, 6)]}}
    problem = golsfem.Problem(
        golsfem.read_mesh(file.with_name(f"part.{suffix}"), groups=groups),
        diffusion=1,
        reaction=1,
        source=1,
        outputs={"pin": {"trace": {"pin": 1}}, "all": {"volume": 1}, "top": {"mean": {"top": 1}}},
    )
    assert_guarantees(problem, 4 * pi, "pin", rtol=1e-4)
    assert_guarantees(problem, 16 + 2 * pi, "all", rtol=1e-4)
    (group,) = (group for group in problem.mesh.boundary_groups if group.name == "top")
    assert group.labels and group.inner.shape[1]


@pytest.mark.parametrize("suffix", [*FORMATS, "stp", "igs"])
def test_a_cavity_stays_hollow(export, suffix):
    OCC.cut([(3, OCC.addBox(0, 0, 0, 4, 4, 4))], [(3, OCC.addSphere(2, 2, 2, 1))])
    assert_guarantees(golsfem.load_problem(export(suffix)), 64 - 4 * pi / 3, rtol=1e-3)


def test_the_names_in_a_step_file_are_groups(export, capsys):
    OCC.addBox(0, 0, 0, 1, 2, 3)
    OCC.addBox(1, 0, 0, 2, 2, 3)
    text = """
equation: {diffusion: {"Kühler": 1, "it's cork": 4}}
boundary: {hot: {dirichlet: 1}, cold: {dirichlet: 0}}
outputs: {q: {flux: {cold: 1}}}"""
    file = export("step", text)
    step = file.with_name("part.step").read_text()
    bodies = iter([r"K\X2\00FC\X0\hler", "it''s cork"])
    faces = iter(["hot", *["NONE"] * 6, "cold", *[""] * 4])
    step = re.sub(r"(MANIFOLD_SOLID_BREP\(')", lambda found: found[1] + next(bodies), step)
    step = re.sub(r"(ADVANCED_FACE\(')", lambda found: found[1] + next(faces), step)
    file.with_name("part.step").write_text(step)
    assert_guarantees(golsfem.load_problem(file), 6 / (1 + 2 / 4))
    assert main(["check", str(file.with_name("part.step"))]) == 0
    listing = capsys.readouterr().out
    assert re.search(r"(?m)^ *1 .* 6 +\(0.5, 1, 1.5\) +\[0, 1\] x .*Kühler$", listing)
    assert re.search(r"(?m)^ *8 +Plane +6 +\(3, 1, 1.5\) .*cold$", listing)


@pytest.mark.parametrize("suffix", FORMATS)
def test_solids_that_overlap_are_refused_with_the_place(export, capsys, suffix):
    OCC.addBox(0, 0, 0, 2, 2, 2)
    OCC.addBox(1, 1, 1, 2, 2, 2)
    message = refusal(export(suffix), capsys)
    assert "solids 1 and 2 overlap" in message and "(1.5, 1.5, 1.5)" in message


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("has_solid", [False, True])
def test_an_open_shell_is_refused_with_the_place(export, capsys, suffix, has_solid):
    OCC.remove([(3, OCC.addBox(0, 0, 0, 2, 2, 2))])
    OCC.remove([(2, 6)])
    if has_solid:
        OCC.addBox(5, 0, 0, 1, 1, 1)
    message = refusal(export(suffix), capsys)
    assert re.search(r"open along the edge at \([012], [012], 2\)", message)
    assert ("no solid:" in message) != has_solid


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_without_a_solid_is_refused(export, capsys, suffix):
    OCC.addCircle(0, 0, 0, 1)
    file = export(suffix)
    assert "no solid" in refusal(file, capsys)
    for junk in (b"", b"solid cube\n\xff\x00"):
        file.with_name(f"part.{suffix}").write_bytes(junk)
        message = refusal(file, capsys)
        assert f"part.{suffix}" in message and "out.part" not in message


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ("surfaces: [9]", "no surface 9; it has 1 to 3"),
        ("surfaces: z > 11", r"no surface lies wholly.*x \[0, 10\]"),
        ("volumes: z > 5", "holds on a part of volume 1"),
        # All nodes of the rim may pass this test, and only the curve between them fails it.
        ("surfaces: (z > 9.9) * (x > -4.99)", "no surface lies wholly"),
    ],
)
def test_a_selection_that_matches_nothing_is_refused(export, capsys, members, words):
    OCC.addCylinder(0, 0, 0, 0, 0, 10, 5)
    text = f"groups: {{lid: {{{members}}}}}\n{UNIFORM}outputs: {{q: {{volume: 1}}}}"
    message = refusal(export("step", text), capsys)
    assert "p.yaml" in message and "groups.lid" in message and re.search(words, message)


def test_check_draws_the_numbers_and_straight_curves_are_not_fitted(export, capsys, tmp_path):
    tube(5, 10)
    file = export("step", "curves: straight\n" + UNIFORM + "outputs: {q: {volume: 1}}")
    assert main(["check", str(file), "--out", str(tmp_path / "views")]) == 0
    assert f"{750 * pi:.6g}" in capsys.readouterr().out
    assert (tmp_path / "views/surfaces_1.png").read_bytes().startswith(b"\x89PNG")
    assert main(["solve", str(file), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["outputs"]["q"]
    mesh = golsfem.load_problem(file).mesh
    assert found["value"] == pytest.approx(mesh.volumes.sum()) and isinstance(mesh.shape, str)
