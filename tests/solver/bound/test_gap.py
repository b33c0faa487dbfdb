"""The allowance for the gap, on shapes that are fitted poorly on purpose, and at cusps."""

from dataclasses import replace
from functools import cache
from math import pi
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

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
def flattened(name, knows_its_gaps):
    """The body with a tenth of each displacement taken away."""
    if name == "solid ball":
        with TemporaryDirectory() as folder:
            mesh = from_script(Path(folder), SOLID_BALL).mesh
    else:
        mesh = body(name)
    maps = mesh.shape.element_maps
    lost = 0.1 * np.linalg.norm(maps.displacements, axis=2).max(axis=1)
    gaps = (maps.gaps + lost) * knows_its_gaps
    poor = replace(maps, displacements=0.9 * maps.displacements, gaps=gaps)
    return replace(mesh, shape=CurvedShape(mesh.shape.mesh, poor), source=None)


@pytest.mark.parametrize("name", ["disc", "ball", "solid ball"])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_poor_fit_misses_the_truth_without_the_allowance_and_holds_it_with(name, kind):
    keys, truths = PROBLEMS[kind]
    if "flux_source" in keys and name != "solid ball":
        keys = keys | {"flux_source": ["-x", "-y"]}
    if name == "ball":
        keys = keys | {"coordinates": "axisymmetric"}
    truth = truths[name.removeprefix("solid ")]
    without, allowed = (
        next(
            golsfem.adapt(golsfem.Problem(flattened(name, knows), diffusion=1, **keys), degree=4)
        ).interval
        for knows in (False, True)
    )
    assert not holds(without, truth)
    assert holds(allowed, truth) and not allowed.doubt
    assert allowed.radius < 1000 * abs(without.centre - truth)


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
