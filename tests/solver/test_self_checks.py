"""Each step is given a fault, and a check at run time must stop it with no known answer."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import golsfem
from golsfem.api import meshes
from golsfem.files.msh import reader, shape_record
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.building import cuts
from golsfem.meshing import geo_scripts
from golsfem.meshing.geometries import run_gmsh
from golsfem.reduction import means, offset, revolution
from golsfem.reduction.curved import pull_back
from golsfem.reduction.interfaces import flux, trace
from golsfem.reduction.singular import placing, vertex_subtraction
from golsfem.reduction.singular.green.function import Green
from tests.support import COMBINED, ENDS, SHAPES, box_problem

FAILED = "a self-check has failed"


@cache
def saved(name):
    return run_gmsh(SHAPES / f"{name}.geo")[0]


@pytest.fixture(autouse=True)
def mesh_each_shape_once(monkeypatch):
    monkeypatch.setattr(meshes, "run_gmsh", lambda path, _: (saved(path.stem), []))


def case(name):
    return golsfem.load_problem(COMBINED / f"{name}.yaml")


def spoil(monkeypatch, owner, name, change):
    """Pass what a function returns through `change`."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: change(original(*given, **named)))


def test_a_curve_that_is_taken_for_straight(monkeypatch):
    spoil(monkeypatch, reader, "recorded_shape", lambda _: None)
    with pytest.raises(golsfem.InputError, match="does not follow the drawn curve 1"):
        case("scaled_disc")


def test_displacements_that_are_not_scaled(monkeypatch):
    def unscaled(shape):
        return replace(
            shape,
            element_maps=replace(
                shape.element_maps, displacements=shape.element_maps.displacements * 1.01
            ),
        )

    spoil(monkeypatch, reader, "recorded_shape", unscaled)
    with pytest.raises(golsfem.InputError, match="does not follow the drawn curve"):
        case("scaled_disc")


def test_a_compound_that_hides_its_curves(monkeypatch):
    monkeypatch.setattr(meshes, "run_gmsh", run_gmsh)
    monkeypatch.setattr(geo_scripts, "_COMPOUND", re.compile(b"(?!)"))
    with pytest.raises(golsfem.InputError, match="does not follow the drawn curve"):
        case("compound_disc")


def test_a_group_that_loses_a_facet(monkeypatch):
    spoil(monkeypatch, reader.MshCells, "groups", lambda groups: [
        group._replace(nodes=group.nodes[1:]) if group.name == "rim" else group for group in groups
    ])  # fmt: skip
    with pytest.raises(golsfem.InputError, match="'rim' has the size"):
        case("scaled_disc")


def test_groups_with_the_node_numbers_of_another_mesh(monkeypatch):
    original = shape_record._own_mesh
    monkeypatch.setattr(
        shape_record,
        "_own_mesh",
        lambda *given: replace(original(*given), boundary_groups=given[-1].boundary_groups),
    )
    with pytest.raises(golsfem.InputError, match="lacks some inner facets"):
        case("spline_wall")


def test_a_cut_that_stays_closed(monkeypatch):
    original = cuts.split_in_turn
    monkeypatch.setattr(
        cuts,
        "split_in_turn",
        lambda mesh, nodes, *rest: original(mesh, nodes, *rest) if len(nodes) == 2 else mesh,
    )
    with pytest.raises(golsfem.InputError, match=FAILED + ".*not parted its two sides"):
        case("one_facet_plate")


def test_a_mean_that_counts_inner_facets_twice(monkeypatch):
    original = means.apply
    monkeypatch.setattr(means, "apply", lambda name, a, b: original(name, 1 if a == 0.5 else a, b))
    with pytest.raises(golsfem.InputError, match=FAILED + ".*do not average"):
        case("mixed_outline")


def test_a_mean_over_the_size_of_another_shape(monkeypatch):
    original = means.volume
    monkeypatch.setattr(
        means, "volume", lambda true, labels: original(true._replace(element_maps=None), labels)
    )
    with pytest.raises(golsfem.InputError, match=FAILED + ".*a constant its value"):
        golsfem.Problem(
            golsfem.read_mesh(SHAPES / "scaled_disc.geo"),
            diffusion=1,
            reaction=1,
            outputs={"q": {"mean": 1}},
        )


def test_an_offset_that_misses_the_reaction(monkeypatch):
    original = offset._shifted
    monkeypatch.setattr(
        offset,
        "_shifted",
        lambda system, by: replace(original(system, by), regions=system.regions),
    )
    with pytest.raises(golsfem.InputError, match=FAILED):
        box_problem(reaction=1, boundary={"default": {"dirichlet": 300}})


def test_a_revolution_without_its_factor(monkeypatch):
    monkeypatch.setattr(revolution, "_WEIGHT", -revolution._WEIGHT)
    with pytest.raises(golsfem.InputError, match=FAILED):
        box_problem(coordinates="axisymmetric", boundary={"right": {"dirichlet": 0}})


def test_a_curved_facet_with_its_straight_length(monkeypatch):
    monkeypatch.setattr(
        pull_back.PullBack, "on_facet", lambda self, density, normal: self.value(density)
    )
    with pytest.raises(golsfem.InputError, match=FAILED):
        case("unused_air")


def test_a_trace_that_is_carried_wrongly(monkeypatch):
    monkeypatch.setattr(trace, "derivative", lambda *_: trace.ZERO)
    with pytest.raises(golsfem.InputError, match=FAILED + ".*inner trace"):
        case("mixed_outline")


@pytest.mark.parametrize(
    "factors", [[[1.02], [1.02], [1.02]], [[1], [1], [1.02]]], ids=["flux", "torn"]
)
def test_a_singular_function_that_is_off(monkeypatch, factors):
    spoil(monkeypatch, vertex_subtraction, "wedges", lambda numbers: numbers * factors)
    with pytest.raises(golsfem.InputError, match=FAILED):
        case("anisotropic_corner")


def test_a_jump_of_the_wrong_height(monkeypatch):
    spoil(monkeypatch, vertex_subtraction, "wedges", lambda numbers: 1.02 * numbers)
    with pytest.raises(golsfem.InputError, match=FAILED):
        case("lid_by_formula")


def test_a_collar_of_the_wrong_height(monkeypatch):
    spoil(monkeypatch, flux, "_heights", lambda found: (0.9 * found[0], found[1]))
    with pytest.raises(golsfem.InputError, match=FAILED):
        case("anisotropic_corner")


def test_a_green_function_of_the_wrong_strength(monkeypatch):
    original = Green.charges.func
    stronger = property(lambda self: [(place, 1.001 * size) for place, size in original(self)])
    monkeypatch.setattr(Green, "charges", stronger)
    with pytest.raises(golsfem.InputError, match=FAILED):
        box_problem(outputs={"q": {"point": [0.3, 0.4]}})


def test_a_probe_that_is_put_on_a_wall_beside_it(monkeypatch):
    monkeypatch.setattr(
        placing, "_facet_margins", lambda true, _: np.full(true.mesh.corners.shape, 3e-4)
    )
    with pytest.raises(golsfem.InputError, match=FAILED + ".*was moved by 0.0002"):
        box_problem(outputs={"q": {"point": [2e-4, 0.4]}})


def _raise_potential(side):
    side.space.potential(side.coefficients)[:] += 1e-9
    return side


def _leak_flux(side):
    side.coefficients[: side.space.flux_count] += 1e-6
    return side


def _two_levels(side):
    return replace(side, levels=(side.levels[0] + 1e-6,))


@pytest.mark.parametrize(
    ("make", "fault", "words"),
    [
        (box_problem, _raise_potential, "misses its Dirichlet data"),
        (
            lambda: box_problem(boundary={"left": {"dirichlet": "sin(y)"}}),
            _raise_potential,
            "misses",
        ),
        (lambda: case("pipe_joint"), _leak_flux, "flux is lost at a joint"),
        (
            lambda: box_problem(source=1, boundary={"left": ENDS["left"], "right": "floating"}),
            _two_levels,
            "floating",
        ),
    ],
)
def test_a_solve_that_breaks_a_constraint(monkeypatch, make, fault, words):
    spoil(monkeypatch, LeastSquaresSolver, "solve", lambda sides: [
        sides[0]._replace(approximation=fault(sides[0].approximation)), sides[1]
    ])  # fmt: skip
    result = golsfem.solve(make(), max_nodes=10)
    assert not (result.guaranteed or result.converged)
    assert FAILED in result.reason and words in result.reason
