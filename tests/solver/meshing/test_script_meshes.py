"""What a script does to its mesh, or to its geometry after meshing, reaches the answer."""

from math import atan, log, pi, sqrt

import pytest
from scipy.special import ellipe

import golsfem
from tests.support import SHAPES, assert_guarantees, from_script, has_note

pytestmark = pytest.mark.processes

OCC = 'SetFactory("OpenCASCADE");\n'
QUARTER = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Mesh.MeshSizeMax = 0.5;
"""
TRIANGLE = QUARTER.replace("Circle(2) = {2, 1, 3}", "Line(2) = {2, 3}")
DISC = OCC + "Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.8;\n"
# Its thin wall makes the fit ask for another mesh.
TUBE = OCC + "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.95};\n"
TUBE += (
    "BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;}; Mesh.MeshSizeMin = 0.5;\n"
)
NOTCHED = (SHAPES / "polyline.geo").read_text() + "Mesh.MeshSizeMax = 0.7;\n"
STRETCH = "TransformMesh{2, 1, 0, 5,  0, 3, 0, 0,  0, 0, 1, 0};"


@pytest.mark.parametrize(
    ("script", "area"),
    [
        (TUBE + "Mesh.ScalingFactor = 0.01;", pi * (1 - 0.95**2) * 1e-4),
        (DISC + "Mesh 2;" + STRETCH, 6 * pi),
        (QUARTER + "Mesh 2;" + STRETCH + STRETCH + "Mesh.ScalingFactor = 2;", 36 * pi),
        (TUBE + "Mesh 2;" + STRETCH, 6 * pi * (1 - 0.95**2)),
        (NOTCHED + "Mesh 2;", 3),
        (NOTCHED + "Mesh 2; RefineMesh;" + STRETCH, 18),
        (NOTCHED + "Mesh.ElementOrder = 2; Recombine Surface{1};", 3),
        (QUARTER + "Compound Curve{1, 2};", pi / 4),
        ("// bare line ends" + QUARTER.replace("\n", "\r"), pi / 4),
    ],
)
def test_the_area_is_that_of_the_saved_mesh_with_its_curves(tmp_path, script, area):
    assert_guarantees(from_script(tmp_path, script), area, rtol=1e-9)


@pytest.mark.parametrize(
    ("script", "area"),
    [(TRIANGLE, 2), (QUARTER, pi), (OCC + QUARTER + "Disk(2) = {5, 0, 0, 1};", 2 * pi)],
)
def test_geometry_that_moves_after_meshing_is_meshed_again(tmp_path, script, area):
    problem = from_script(tmp_path, script + "Mesh 2; Dilate{{0, 0, 0}, 2}{Surface{1};}")
    assert_guarantees(problem, area, rtol=1e-9)
    assert has_note(problem, "meshed again")


def test_a_mesh_that_refinement_has_tangled_is_made_again(tmp_path):
    # RefineMesh puts its new nodes on the inner circle, beyond the thin cells around that.
    script = """
    Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0};
    Point(4) = {0, 3, 0}; Point(5) = {3, 3, 0}; Point(6) = {3, 0, 0}; Point(7) = {0.6, 0.6, 0};
    Circle(1) = {2, 1, 3}; Line(2) = {3, 4}; Line(3) = {4, 5}; Line(4) = {5, 6}; Line(5) = {6, 2};
    Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Transfinite Curve{1} = 2;
    """
    script = (
        script.replace("0.6, 0.6", "0.72, 0.72") + "Point{7} In Surface{1}; Mesh 2; RefineMesh;"
    )
    problem = from_script(tmp_path, script)
    assert_guarantees(problem, 9 - pi / 4, rtol=1e-9)
    assert has_note(problem, "inside out")


SQUARE = (
    OCC + 'Rectangle(1) = {0, 0, 0, 1, 1}; Physical Surface("all") = {1}; Mesh.MeshSizeMin = 0.5;\n'
)


def test_an_electrode_that_is_embedded_after_meshing(tmp_path):
    script = (
        SQUARE
        + """
    Point(5) = {0.2, 0.5, 0}; Point(6) = {0.8, 0.5, 0}; Line(5) = {5, 6}; Mesh 2;
    Curve{5} In Surface{1}; Physical Curve("strip") = {5};
    """
    )
    outputs = {"q": {"trace": {"strip": 1}}}
    assert_guarantees(
        from_script(tmp_path, script, boundary={"strip": {"dirichlet": 1}}, outputs=outputs), 1.2
    )


def test_a_well_that_is_added_after_meshing(tmp_path):
    script = SQUARE + "Point(5) = {0.3, 0.5, 0}; Mesh 2; Point(6) = {0.7, 0.5, 0};"
    script += 'Physical Point("wells") = {5, 6};'
    problem = from_script(tmp_path, script, point_source={"wells": 1}, outputs={"q": {"flux": 1}})
    assert_guarantees(problem, 2, rtol=1e-4)


def test_a_transform_in_a_script_with_a_computed_name(tmp_path):
    (tmp_path / "part1.geo").write_text(QUARTER + "Mesh 2;" + STRETCH + "\n")
    assert_guarantees(from_script(tmp_path, 'Include Sprintf("part%g.geo", 1);\n'), 1.5 * pi)
    with pytest.raises(golsfem.InputError, match="by a relative path"):
        from_script(tmp_path, f'Include Sprintf("{tmp_path}/part%g.geo", 1);\n')


def test_a_mesh_that_is_moved_in_part_has_no_shape(tmp_path):
    script = QUARTER + "Mesh 2; TransformMesh{1,0,0,0.01, 0,1,0,0, 0,0,1,0}{Point{2};};"
    with pytest.raises(golsfem.InputError, match=r"moves a part of its mesh.*curves: straight"):
        from_script(tmp_path, script)


@pytest.mark.parametrize("layers", ["", "Layers{1};"])
def test_an_extruded_polyline_keeps_its_edges(tmp_path, layers):
    script = NOTCHED.replace("Physical", "//") + f"Extrude{{0, 0, 1}}{{Surface{{1}}; {layers}}}"
    assert_guarantees(from_script(tmp_path, script), 3)


def test_a_polyline_that_is_extruded_into_hexahedra_keeps_its_faces(tmp_path):
    script = NOTCHED.replace("Physical", "//") + "Recombine Surface{1};"
    script += "made[] = Extrude{0, 0, 1}{Surface{1}; Layers{3}; Recombine;};"
    script += 'Physical Volume("body") = {made[1]}; Physical Surface("wall") = {made[4]};'
    problem = from_script(
        tmp_path, script, boundary={"wall": {"dirichlet": 1}}, outputs={"q": {"trace": {"wall": 1}}}
    )
    assert_guarantees(problem, 4)


def test_a_scaled_ball(tmp_path):
    script = OCC + "Sphere(1) = {0, 0, 0, 1}; Mesh.MeshSizeMin = 0.7; Mesh.ScalingFactor = 3;"
    assert_guarantees(from_script(tmp_path, script), 36 * pi, rtol=1e-4)


def test_thin_structured_layers_that_no_split_can_bend(tmp_path):
    script = (SHAPES / "structured_ring.geo").read_text().replace("{2, 0, 0}", "{1.01, 0, 0}")
    script = script.replace("{0, 2, 0}", "{0, 1.01, 0}").replace(
        "11 Using Progression 1.3", "5 Using Progression 3"
    )
    assert_guarantees(from_script(tmp_path, script), pi / 4 * (1.01**2 - 1))


APART = """
Geometry.AutoCoherence = 0;
For k In {0:1}
  Point(10*k + 1) = {1 + k, 0, 0}; Point(10*k + 2) = {2 + k, 0, 0}; Point(10*k + 5) = {0, 0, 0};
  Point(10*k + 3) = {0, 2 + k, 0}; Point(10*k + 4) = {0, 1 + k, 0};
  Line(10*k + 1) = {10*k + 1, 10*k + 2}; Circle(10*k + 2) = {10*k + 2, 10*k + 5, 10*k + 3};
  Line(10*k + 3) = {10*k + 3, 10*k + 4}; Circle(10*k + 4) = {10*k + 4, 10*k + 5, 10*k + 1};
  Curve Loop(k + 1) = {10*k + 1:10*k + 4}; Plane Surface(k + 1) = {k + 1};
EndFor
Mesh.MeshSizeMin = 2; Mesh.MinimumCirclePoints = 3;
Transfinite Curve{2, 14} = 2;
Physical Surface("all") = {1, 2};
Physical Curve("bore") = {4}; Physical Curve("skin") = {12}; Physical Curve("seam") = {14};
Mesh 2; Coherence Mesh;
"""


def test_pieces_that_a_script_has_merged_stay_merged_on_a_finer_mesh(tmp_path):
    problem = from_script(
        tmp_path,
        APART,
        boundary={"bore": {"dirichlet": 1}, "skin": {"dirichlet": 0}, "seam": {"contact": 4}},
        outputs={"q": {"flux": {"skin": 1}}},
    )
    assert problem.shape.mesh.cell_count > problem.mesh.cell_count
    assert_guarantees(problem, pi / 2 / (log(3) + 1 / 8))


def two_plates(seam, counts=(5, 5), gap=0, ending="Mesh 2; Coherence Mesh;"):
    """Unit plates side by side, each with its own copy of the curve through the points `seam`."""
    script = "Geometry.AutoCoherence = 0; Mesh.MeshSizeMax = 0.5;\n"
    for side, count in enumerate(counts):
        first = 100 * side + 1
        last = first + len(seam) - 1
        for number, (x, y) in enumerate(seam, first):
            script += f"Point({number}) = {{{x + side * gap * (0 < y < 1)!r}, {y}, 0}};\n"
        script += f"""
        Point({last + 1}) = {{{2 * side}, 1, 0}}; Point({last + 2}) = {{{2 * side}, 0, 0}};
        Line({first}) = {{{first}:{last}}}; Line({first + 1}) = {{{last}, {last + 1}}};
        Line({first + 2}) = {{{last + 1}, {last + 2}}}; Line({first + 3}) = {{{last + 2}, {first}}};
        Curve Loop({first}) = {{{first}:{first + 3}}}; Plane Surface({first}) = {{{first}}};
        Transfinite Curve{{{first}}} = {count};
        """
    groups = 'Physical Surface("all") = {1, 101}; Physical Curve("seam") = {1};'
    groups += 'Physical Curve("left") = {3}; Physical Curve("right") = {103};'
    return script + groups + ending


STRAIGHT = [(1, 0), (1, 1)]
ACROSS = {
    "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}},
    "outputs": {"q": {"flux": {"right": 1}}, "on_seam": {"trace": {"seam": 1}}},
}
# This moves the inner nodes of one copy along the seam by about 1e-6.
SLIPPED = "5 Using Progression 1.000002"


@pytest.mark.parametrize("ending", ["", "TransformMesh{0,-3,0,5, 3,0,0,0, 0,0,3,0};"])
def test_nodes_that_slip_along_a_merged_curve_leave_no_slit(tmp_path, ending):
    problem = from_script(tmp_path, two_plates(STRAIGHT, (5, SLIPPED)) + ending, **ACROSS)
    assert_guarantees(problem, 0.5, "q")
    assert not has_note(problem, "without sharing")


def test_two_copies_of_an_ellipse_are_merged_at_every_node():
    mesh = golsfem.read_mesh(SHAPES / "merged_ellipses.geo")
    problem = golsfem.Problem(
        mesh, diffusion=1, boundary={"default": {"dirichlet": 1}}, outputs={"q": {"trace": 1}}
    )
    outer = 1.2688 * ellipe(1 - (0.976 / 1.2688) ** 2)
    assert_guarantees(problem, outer + 1.2688 + 0.976)


@pytest.mark.parametrize(
    "script",
    [two_plates(STRAIGHT, (5, 6)), two_plates([(1, 0), (1, 0.5), (1, 1)], (3, 3), gap=1e-6)],
    ids=["other nodes", "a drawn gap"],
)
def test_pieces_that_a_script_fails_to_merge_are_refused(tmp_path, script):
    with pytest.raises(golsfem.InputError, match=r"Coherence Mesh has not joined .* at \(1"):
        from_script(tmp_path, script, **ACROSS)


def test_a_merged_polyline_keeps_its_corners(tmp_path):
    script = two_plates([(1, 0), (1.3, 0.4), (1.3, 0.7), (1.7, 1)], (6, 6))
    problem = from_script(tmp_path, script, **ACROSS)
    assert_guarantees(problem, 0.5, "q")
    on_each_side = 0.5 * 0.425 + 0.3 * 0.35 + 0.5 * 0.25  # the lengths times u = 1 - x / 2
    assert_guarantees(problem, 2 * on_each_side, "on_seam")


def test_both_lips_of_a_curved_crack_are_curved(tmp_path):
    script = (
        QUARTER
        + """
    Point(5) = {0.6, 0.1, 0}; Point(6) = {0.1, 0.6, 0}; Circle(5) = {5, 1, 6};
    Curve{5} In Surface{1}; Physical Surface(1) = {1}; Physical Curve("lips", 7) = {5};
    Mesh 2; Plugin(Crack).Dimension = 1; Plugin(Crack).PhysicalGroup = 7; Plugin(Crack).Run;
    """
    )
    outputs = {"area": {"volume": 1}, "length": {"trace": {"lips": 1}}}
    problem = from_script(tmp_path, script, outputs=outputs)
    assert_guarantees(problem, pi / 4, "area", rtol=1e-9)
    assert_guarantees(problem, 2 * sqrt(0.37) * (atan(6) - atan(1 / 6)), "length", rtol=1e-9)


@pytest.mark.parametrize("silence", ["Terminal = 0", "Verbosity = 0"])
def test_a_script_cannot_hide_its_errors(tmp_path, silence):
    script = f"General.{silence}; General.AbortOnError = 0; Line(9) = {{7, 8}};" + TRIANGLE
    with pytest.raises(golsfem.InputError, match="Could not add line"):
        from_script(tmp_path, script)


def test_only_harmless_unknown_options_are_skipped(tmp_path):
    old = "Geometry.HideCompounds = 1; Mesh.RemeshAlgorithm = 1; General.Color.Gone = {0, 0, 0};"
    problem = from_script(tmp_path, old + TRIANGLE)
    assert has_note(problem, "HideCompounds", "RemeshAlgorithm", "General.Gone")
    with pytest.raises(golsfem.InputError, match="ScalingFacter"):
        from_script(tmp_path, "Mesh.ScalingFacter = 2;" + TRIANGLE)


@pytest.mark.parametrize("ending", ["", "Exit;"])
def test_an_option_file_counts_and_is_named(tmp_path, ending):
    (tmp_path / "shape.geo.opt").write_text("Geometry.HideCompounds = 1;\nMesh.ScalingFactor = 4;")
    problem = from_script(tmp_path, QUARTER + ending)
    assert_guarantees(problem, 4 * pi)
    assert has_note(problem, "shape.geo.opt", "Mesh.ScalingFactor")


@pytest.mark.parametrize("lagged", ['"lagged", -5', "-5"])
def test_a_reversed_member_stays_out_of_the_negative_group(tmp_path, lagged):
    script = (SHAPES / "signed_groups.geo").read_text()
    script = script.replace("{4}", "{-4}").replace(
        '{1}; Physical Curve("hot', '{-1}; Physical Curve("hot'
    )
    problem = from_script(
        tmp_path,
        script.replace('"lagged", -5', lagged),
        boundary={"cold": {"dirichlet": 0}, "hot": {"neumann": -1}},
        outputs={"q": {"trace": {"-5": 1}}},
    )
    assert_guarantees(problem, 0.5)
