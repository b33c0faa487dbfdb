"""Open boundaries, against closed forms and against themselves at another radius."""

from math import acosh, log, pi, sqrt

import meshio
import numpy as np
import pytest

import golsfem
from golsfem.errors import CheckError
from golsfem.reduction.seams import kelvin
from golsfem.toolkit import write_vtu
from tests.solver.seams.cells import assert_holds, assert_overlap, drawn, fan, guaranteed

AXISYMMETRIC = {"coordinates": "axisymmetric"}
CHARGE = {"Q": {"flux": {"ball": -1}}}


def solved(mesh, rtol=1e-7, **content):
    return guaranteed(golsfem.Problem(mesh, **{"diffusion": 1} | content), rtol)


@pytest.mark.parametrize("far", [0, 300])
@pytest.mark.processes
def test_a_point_source_in_space(far):
    results = solved(
        fan(centre=(0, 0.3), count=6),
        1e-6 / (1 + far),
        diffusion=2,
        point_source={(0, 0.5): 1},
        boundary={"sky": {"open": far}},
        outputs={
            "p": {"point": [0, -1]},
            "q": {"point": [1.5, 0.5]},
            "top": {"point": [0, 2.3]},
            "rim": {"point": [1.2, 1.9]},
            "f": {"flux": {"sky": 1}},
        },
        **AXISYMMETRIC,
    )
    assert_holds(results, 1e-13, p=far + 1 / (12 * pi), q=far + 1 / (12 * pi), f=1)
    assert_holds(results, 1e-13, top=far + 1 / (14.4 * pi), rim=far + 1 / (8 * pi * sqrt(3.4)))


def test_a_source_above_a_half_space_of_substrate():
    """The images of a charge at the height 1, with the permittivities 1 and 4."""
    results = solved(
        fan(regions={"substrate": lambda _, y: y < 0}),
        diffusion={"substrate": 4, "default": 1},
        point_source={(0, 0.8): 4 * pi},
        boundary={"sky": {"open": 0}},
        outputs={"a": {"point": [0, 1.5]}, "b": {"point": [0, -0.7]}, "t": {"mean": {"sky": 1}}},
        **AXISYMMETRIC,
    )
    assert_holds(results, a=1 / 0.7 - 0.6 / 2.3, b=0.4 / 1.5)


@pytest.mark.parametrize("sky", [{"open": 5}, {"open": "floating"}])
def test_a_line_source_above_a_ground_in_the_plane(sky):
    results = solved(
        fan(start=0, end=180),
        point_source={(0.3, 0.5): 2 * pi},
        boundary={"sky": sky, "first": {"dirichlet": 5}, "last": {"dirichlet": 5}},
        outputs={
            "p": {"point": [0.3, 1.5]},
            "rim": {"point": [0, 2]},
            "f": {"flux": {"sky": 1, "first": 1, "last": 1}},
        },
    )
    assert_holds(results, p=5 + log(2), rim=5 + log(6.34 / 2.34) / 2, f=2 * pi)


def test_a_quarter_plane_with_one_insulated_side():
    results = solved(
        fan(start=0, end=90, count=5),
        point_source={(0.5, 0.5): 2 * pi},
        boundary={"sky": {"open": 0}, "first": {"dirichlet": 0}},
        outputs={"p": {"point": [0.5, 1.5]}},
    )
    assert_holds(results, p=log(2) + log(5 / 2) / 2)


def test_a_source_and_a_sink_fix_only_differences_in_the_plane():
    results = solved(
        fan(start=0, end=360, count=14),
        point_source={(-0.5, 0): 2 * pi, (0.5, 0): -2 * pi},
        boundary={"sky": {"open": "floating"}},
        outputs={"d": {"point": {(-1.5, 0): 1, (0, 1): -1}}},
    )
    assert_holds(results, d=log(2))


def test_a_disc_on_a_half_space_has_its_spreading_resistance():
    results = solved(
        fan(start=-90, end=0, count=4, pad=[[0, 5]]),
        1e-6,
        boundary={"sky": {"open": 0}, "pad": {"dirichlet": 1}},
        outputs={"C": {"matrix": ["pad", "sky"]}},
        **AXISYMMETRIC,
    )
    assert results["C[pad,pad]"].lower <= 4 <= results["C[pad,pad]"].upper
    assert results["C[sky,pad]"].lower <= -4 <= results["C[sky,pad]"].upper
    assert results["C[sky,sky]"].lower <= 4 <= results["C[sky,sky]"].upper


def test_a_floating_infinity_takes_no_flux():
    """The disc takes up all of the source. Infinity has the disc's value plus its own response."""
    problem = golsfem.Problem(
        fan(start=-90, end=0, count=4, pad=[[0, 5]]),
        diffusion=1,
        point_source={(0, -1): 1},
        boundary={"sky": {"open": "floating"}, "pad": {"dirichlet": 3}},
        outputs={"f": {"flux": {"pad": 1}}, "m": {"mean": {"sky": 1}}, "p": {"point": [0.5, 0]}},
        **AXISYMMETRIC,
    )
    results = guaranteed(problem, 1e-6)
    # A unit disc at 1 has the potential 1/2 at the depth 1, and the conductance 4.
    assert_holds(results, f=1, m=3 + (1 - 1 / 2) / 4, p=3)
    level = results["m"].level
    assert level.evaluate([0.5, 0]) == pytest.approx(3, abs=1e-9)


def test_the_fields_cover_the_drawn_domain_alone(tmp_path):
    problem = golsfem.Problem(
        fan(),
        diffusion=1,
        source={"core": 1},
        boundary={"sky": {"open": 0}},
        outputs={"v": {"volume": 1}, "low": {"minimum": "all"}},
        **AXISYMMETRIC,
    )
    level = golsfem.solve(problem, "v", rtol=1e-6).level
    samples = level.samples()
    assert np.linalg.norm(samples.points, axis=1).max() == pytest.approx(2)
    assert len(level.primal) == level.mesh.node_count < level.straight_mesh.node_count
    assert level.squared_estimators[:, level.drawn].shape == (2, level.mesh.cell_count)
    assert np.isnan(level.evaluate(level.straight_mesh.points[-1]))
    write_vtu(tmp_path / "fields.vtu", level)
    assert len(meshio.read(tmp_path / "fields.vtu").points) == len(samples.points)
    lowest = golsfem.solve(problem, "low", rtol=1e-3)
    assert lowest.converged and lowest.value == pytest.approx(samples.primal.min(), rel=2e-3)
    assert any("bent onto the circle" in note for note in problem.notes)


def test_a_wrong_ball_fails_the_check(monkeypatch):
    original = kelvin._in_ball
    monkeypatch.setattr(
        kelvin, "_in_ball", lambda diffusion, *rest: original(diffusion + diffusion, *rest)
    )
    with pytest.raises(CheckError, match="does not hold its energy"):
        solved(fan(), boundary={"sky": {"open": 1}}, outputs={"v": {"volume": 1}}, **AXISYMMETRIC)


HELD = {"sky": {"open": 0}, "first": {"dirichlet": 0}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"boundary": {"sky": "open"}}, "open: 0"),
        ({"boundary": {"default": {"open": 0}}}, "name the group"),
        ({"boundary": {"sky": {"open": "x"}}}, "must not depend"),
        ({"boundary": {"sky": {"open": 0}}}, "write {open: floating}"),
        ({"boundary": {"first": {"open": 0}}}, "is straight .* draw a circle"),
        (
            {"mesh": fan(start=0, end=360, count=4), "boundary": {"sky": {"open": 0}}},
            "draw a circle",
        ),
        ({"source": 1}, "equation.source: it reaches the open boundary"),
        ({"source": "exp(-9*(x^2 + y^2))"}, "confine it to a region"),
        ({"convection": [1, 0]}, "equation.convection: it reaches"),
        ({"reaction": 1}, "equation.reaction: it reaches"),
        ({"flux_source": [1, 0]}, "equation.flux_source: it reaches"),
        ({"diffusion": "2 + x"}, "uniform, isotropic"),
        ({"diffusion": [[1, 0], [0, 2]]}, "uniform, isotropic"),
        ({"diffusion": {"skew": 2, "default": 1}}, "an interface meets it .* through the centre"),
        ({"boundary": HELD | {"first": {"dirichlet": 1}}}, "would be infinite"),
        ({"boundary": HELD | {"last": {"neumann": 1}}}, "must be insulated, or be held"),
        ({"boundary": HELD | {"first": {"dirichlet": "y"}}}, "must be insulated, or be held"),
        ({"boundary": HELD | {"last": {"robin": {"coefficient": 1}}}}, "must be insulated"),
        ({"outputs": {"f": {"flux": {"sky": 1}}}}, "the flux weight jumps"),
        ({"outputs": {"C": {"matrix": ["first"]}}}, "would be infinite"),
        ({"outputs": {"p": {"point": [1, 5]}}}, "outside the domain"),
        ({"mesh": fan(centre=(1, 0))} | AXISYMMETRIC, "off the axis"),
        (
            {"boundary": {"sky": {"open": "floating"}}, "reaction": {"core": 1}} | AXISYMMETRIC,
            "golsfem find",
        ),
        ({"boundary": {"sky": {"open": "floating"}}} | AXISYMMETRIC, "ask for a difference"),
    ],
)
def test_refusals(changes, words):
    content = {"diffusion": 1, "boundary": HELD, "outputs": {"v": {"volume": 1}}} | changes
    mesh = content.pop("mesh", None) or fan(regions={"skew": [15]})
    with pytest.raises(golsfem.InputError, match=words):
        golsfem.Problem(mesh, **content)


def test_a_floating_infinity_needs_a_dirichlet_part_that_reaches_it():
    mesh = fan(wall=[[1 + i, 2 + i] for i in range(12)], core=[[0, 7]])
    boundary = {"sky": {"open": "floating"}, "wall": "insulated", "core": {"dirichlet": 1}}
    with pytest.raises(golsfem.InputError, match="no Dirichlet part is connected"):
        golsfem.Problem(
            mesh, diffusion=1, boundary=boundary, outputs={"v": {"volume": 1}}, **AXISYMMETRIC
        )


def test_certify_says_why_not():
    problem = golsfem.Problem(fan(), diffusion=1, boundary=HELD, outputs={"v": {"volume": 1}})
    zero = np.zeros(problem.mesh.node_count)
    with pytest.raises(golsfem.InputError, match="beyond an open boundary"):
        golsfem.certify(problem, zero, zero)


def wires(radius, centre):
    return f"""SetFactory("OpenCASCADE");
        Disk(1) = {{{centre}, 0, {radius}}}; Disk(2) = {{-2, 0, 0, 1}}; Disk(3) = {{2, 0, 0, 1}};
        Disk(4) = {{0, 1.5, 0, 0.5}}; BooleanFragments{{Surface{{1:4}}; Delete;}}{{}}
        Physical Surface("a") = {{2}}; Physical Surface("b") = {{3}}; Physical Surface("c") = {{4}};
        Physical Surface("air") = {{5}}; Physical Curve("rim") = {{Abs(Boundary{{Surface{{4}};}})}};
        Physical Curve("sky") = {{Abs(CombinedBoundary{{Surface{{:}};}})}}; Mesh.MeshSizeMax = 2;"""


@pytest.mark.processes
class TestDrawn:
    @pytest.mark.parametrize("third", [{"c": "floating"}, {"rim": {"contact": 2}}])
    def test_two_radii_agree(self, tmp_path, third):
        boundary = {"a": {"dirichlet": 1}, "b": {"dirichlet": 0}, "sky": {"open": "floating"}}
        outputs = {
            "C": {"matrix": ["a", "b"]},
            "p": {"point": [0.3, -1]},
            "m": {"mean": {"c": 1}},
            "twice": {"formula": "2*C[a,a]"},
        }
        found = [
            guaranteed(drawn(tmp_path, wires(*sky), boundary=boundary | third, outputs=outputs))
            for sky in ((3.2, "0, 0"), (9, "2, -1"))
        ]
        assert_overlap(*found)

    def test_the_open_boundary_stays_round_if_the_curves_are_straightened(self, tmp_path):
        boundary = {"a": {"dirichlet": 1}, "b": {"dirichlet": 0}, "sky": {"open": "floating"}}
        outputs = {"C": {"flux": {"a": -1}}}
        script = wires(4, "0, 0") + "Mesh.MeshSizeFromCurvature = 30;"
        problem = drawn(tmp_path, script, boundary=boundary, outputs=outputs, curves="straight")
        value = guaranteed(problem, 1e-5)["C"].value
        assert 0 < pi / acosh(2) - value < 3e-2
        assert any("straightened" in note for note in problem.notes)

    @pytest.mark.parametrize(
        ("angles", "share", "order"),
        [("", 1, 1), (", 0, Pi/2, 2*Pi", 2, 1), (", 0, Pi/2, Pi", 4, 2)],
    )
    def test_a_ball_in_space(self, tmp_path, angles, share, order):
        script = f"""SetFactory("OpenCASCADE"); Sphere(1) = {{0, 0, 0, 2{angles}}};
            Sphere(2) = {{0, 0, 0, 1}};
            BooleanDifference(3) = {{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}};
            Mesh.MeshSizeMax = 0.9; Mesh.ElementOrder = {order};"""
        groups = {
            "ball": {"surfaces": "x^2 + y^2 + z^2 < 1.1"},
            "sky": {"surfaces": "x^2 + y^2 + z^2 > 3.9"},
        }
        boundary = {"ball": {"robin": {"coefficient": 3, "ambient": 2}}, "sky": {"open": 1}}
        problem = drawn(tmp_path, script, groups=groups, boundary=boundary, outputs=CHARGE)
        assert_holds(guaranteed(problem, 1e-4), Q=4 * pi * 3 / 4 / share)

    def test_two_half_spaces_on_the_two_sides_of_a_pore(self, tmp_path):
        """A hole of radius 1 in a wall of no thickness has the conductance 2."""
        script = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {3, 0, 0};
            Point(4) = {0, 3, 0}; Point(5) = {0, -3, 0};
            Circle(1) = {3, 1, 4}; Line(2) = {4, 5}; Circle(3) = {5, 1, 3}; Line(4) = {2, 3};
            Curve Loop(1) = {1:3}; Plane Surface(1) = {1}; Curve{4} In Surface{1};
            Physical Surface("water") = {1}; Physical Curve("wall") = {4};
            Physical Curve("up") = {1}; Physical Curve("down") = {3}; Mesh.MeshSizeMax = 1;"""
        boundary = {"up": {"open": 1}, "down": {"open": 0}, "wall": "insulated"}
        outputs = {"G": {"flux": {"down": 1}}}
        problem = drawn(tmp_path, script, boundary=boundary, outputs=outputs, **AXISYMMETRIC)
        assert_holds(guaranteed(problem, 1e-6), G=2)

    @pytest.mark.parametrize(
        ("shapes", "words"),
        [
            ("Rectangle(2) = {-5, -0.3, 0, 10, 0.3};", "an interface meets it .* end that layer"),
            ("Disk(2) = {0, 0, 0, 1}; Dilate{{0, 0, 0}, {1, 1.01, 1}}{Surface{1};}", "not round"),
        ],
    )
    def test_what_cannot_go_on_is_refused(self, tmp_path, shapes, words):
        script = f"""SetFactory("OpenCASCADE"); Disk(1) = {{0, 0, 0, 3}}; {shapes}
            own() = BooleanIntersection{{Surface{{2}}; Delete;}}{{Surface{{1}};}};
            BooleanFragments{{Surface{{:}}; Delete;}}{{}}
            air() = Surface{{:}}; air() -= {{own()}};
            Physical Surface("air") = {{air()}}; Physical Surface("layer") = {{own()}};
            Physical Curve("sky") = {{Abs(CombinedBoundary{{Surface{{:}};}})}};"""
        with pytest.raises(golsfem.InputError, match=words):
            drawn(
                tmp_path,
                script,
                diffusion={"air": 1, "layer": sqrt(2)},
                boundary={"sky": {"open": "floating"}},
                outputs={"g": {"gradient": [1, 0]}},
            )
