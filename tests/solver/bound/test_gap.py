"""The allowance for the gap, on shapes that are fitted poorly on purpose, and at cusps."""

from dataclasses import replace
from functools import cache
from math import pi
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from scipy.integrate import quad

import golsfem
from golsfem.mesh.simplicial import CurvedShape
from tests.solver.reduction.bodies import body
from tests.support import assert_guarantees, from_script, holds

SOLID_BALL = 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Mesh.MeshSizeMin = 0.7;'
SOLID_BALL += 'Physical Volume("all") = {1}; Physical Surface("skin") = {1};\n'
# On the unit disc and the unit ball: the keys of a problem, and its true output.
PROBLEMS = {
    "source": (
        {"source": 1, "boundary": {"skin": {"dirichlet": 0}}, "outputs": {"q": {"volume": 1}}},
        {"disc": pi / 8, "ball": 4 * pi / 45},
    ),
    "cooled": (
        {
            "source": 1,
            "boundary": {"skin": {"robin": {"coefficient": 0.1, "ambient": 0}}},
            "outputs": {"q": {"mean": {"skin": 1}}},
        },
        {"disc": 5, "ball": 10 / 3},
    ),
    "trace under a strong exchange": (
        {
            "source": 1,
            "boundary": {"skin": {"robin": {"coefficient": 1e6, "ambient": 2}}},
            "outputs": {"q": {"trace": {"skin": 1}}},
        },
        {"disc": 4 * pi + pi / 1e6, "ball": 8 * pi + 4 * pi / 3e6},
    ),
    "inflow": (
        {"reaction": 1, "boundary": {"skin": {"neumann": -1}}, "outputs": {"q": {"volume": 1}}},
        {"disc": 2 * pi, "ball": 4 * pi},
    ),
    "steep values": (
        {
            "boundary": {"skin": {"dirichlet": "(x^2 + y^2 + z^2)^3"}},
            "outputs": {"q": {"mean": 1}},
        },
        {"disc": 1, "ball": 1},
    ),
    "flux source": (
        {
            "flux_source": ["-x", "-y", "-z"],
            "boundary": {"skin": {"dirichlet": 0}},
            "outputs": {"q": {"flux": {"skin": 1}, "volume": 1}},
        },
        {"disc": -pi / 4, "ball": -4 * pi / 15},
    ),
}


@cache
def round_body(name):
    if name != "solid ball":
        return body(name)
    with TemporaryDirectory() as folder:
        return from_script(Path(folder), SOLID_BALL).mesh


def assert_allowance_is_needed_and_enough(mesh, truth, degree=4, **keys):
    """On a fit that lacks a tenth of each displacement, once with its gaps and once without."""
    maps = mesh.shape.element_maps
    lost = 0.1 * np.linalg.norm(maps.displacements, axis=2).max(axis=1)
    intervals = []
    for gaps in (0 * lost, maps.gaps + lost):
        poor = replace(maps, displacements=0.9 * maps.displacements, gaps=gaps)
        flattened = replace(mesh, shape=CurvedShape(mesh.shape.mesh, poor), source=None)
        problem = golsfem.Problem(flattened, diffusion=1, **keys)
        intervals.append(next(golsfem.adapt(problem, degree=degree)).interval)
    without, allowed = intervals
    assert not holds(without, truth)
    assert holds(allowed, truth) and not allowed.doubt
    return allowed.radius / abs(without.centre - truth)


@pytest.mark.parametrize("name", ["disc", "ball", "solid ball"])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_poor_fit_misses_the_truth_without_the_allowance_and_holds_it_with(name, kind):
    keys, truths = PROBLEMS[kind]
    if "flux_source" in keys and name != "solid ball":
        keys = keys | {"flux_source": ["-x", "-y"]}
    if name == "ball":
        keys = keys | {"coordinates": "axisymmetric"}
    truth = truths[name.removeprefix("solid ")]
    assert assert_allowance_is_needed_and_enough(round_body(name), truth, **keys) < 1000


@pytest.mark.processes
@pytest.mark.parametrize("condition", ["floating", {"robin": {"coefficient": 1e6, "ambient": 985}}])
def test_the_size_of_a_hole_counts_with_its_whole_value(tmp_path, condition):
    """By symmetry the hole has the mean of the two sides' values."""
    script = """SetFactory("OpenCASCADE"); Rectangle(1) = {-2, -2, 0, 4, 4}; Disk(2) = {0, 0, 0, 1};
        BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};\n"""
    (tmp_path / "plate.geo").write_text(script)
    places = {"hole": "x^2 + y^2 < 1.1", "west": "x <= -2", "east": "x >= 2"}
    groups = {name: {"curves": place} for name, place in places.items()}
    assert_allowance_is_needed_and_enough(
        golsfem.read_mesh(tmp_path / "plate.geo", groups=groups),
        2 * pi * 985,
        boundary={"west": {"dirichlet": 970}, "east": {"dirichlet": 1000}, "hole": condition},
        outputs={"q": {"trace": {"hole": 1}}},
    )


@pytest.mark.processes
def test_a_narrow_bore_around_the_axis_has_a_hoop_strain(tmp_path):
    """Its wall is the parabola r = a (1 + 2 z (1 - z)), and all that flows in there must leave."""
    script = """a = 1e-3; Point(1) = {a, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0};
        Point(4) = {a, 1, 0}; Point(5) = {2*a, 0.5, 0}; MeshSize{:} = 0.5;
        Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Bezier(4) = {4, 5, 1};
        Curve Loop(1) = {1:4}; Plane Surface(1) = {1};\n"""
    (tmp_path / "bore.geo").write_text(script)
    groups = {"bore": {"curves": [4]}, "skin": {"curves": [2]}}
    area, _ = quad(lambda z: 2e-3 * pi * (1 + 2 * z * (1 - z)) * np.hypot(1, 2e-3 - 4e-3 * z), 0, 1)
    assert_allowance_is_needed_and_enough(
        golsfem.read_mesh(tmp_path / "bore.geo", groups=groups),
        area,
        coordinates="axisymmetric",
        boundary={"bore": {"neumann": -1}, "skin": {"dirichlet": 0}},
        outputs={"q": {"flux": {"skin": 1}}},
    )


CUSP = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {1, 1, 0, 1};
    BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
"""
BOSS = """SetFactory("OpenCASCADE"); Box(1) = {0, -1, 0, 2, 2, 1};
    Cylinder(2) = {2, 0, 0, 0, 0, 2, 1}; BooleanUnion{Volume{1}; Delete;}{Volume{2}; Delete;}
"""


@pytest.mark.processes
@pytest.mark.parametrize(
    ("script", "size", "outline", "rtol"),
    [(CUSP, 1 - pi / 4, 2 + pi / 2, 1e-4), (BOSS, 4 + 1.5 * pi, 14 + 4 * pi, 1e-3)],
    ids=["solid", "face"],
)
def test_a_cusp_costs_only_its_share(tmp_path, script, size, outline, rtol):
    """All that is put in must leave, so the trace is the size. The ambient gives the outline."""
    problem = from_script(
        tmp_path,
        script,
        source=1,
        boundary={"default": {"robin": {"coefficient": 1, "ambient": 0.2}}},
        outputs={"q": {"trace": 1}},
    )
    assert_guarantees(problem, size + 0.2 * outline, rtol=rtol)
