"""Each reduction's result is given a fault, and its check must find that with no known answer."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import golsfem
from golsfem.expressions.tree import apply
from golsfem.problem.fields import NOTHING, Field
from golsfem.reduction.checks.subtraction import check_claim
from golsfem.reduction.curved.pull_back import straighten
from golsfem.reduction.interfaces.trace import spread_interface_traces
from golsfem.reduction.means import spread_means
from golsfem.reduction.singular import placing, vertex_subtraction
from golsfem.reduction.singular.claims import Continuity, Subtraction
from golsfem.reduction.singular.green.cutoff import Cutoff
from golsfem.reduction.singular.whole_body import WholeBody
from golsfem.reduction.singular_parts import subtract_singular_parts
from golsfem.reduction.stage import Stage
from golsfem.reduction.steps import STEPS
from tests.support import COMBINED, SHAPES, box_problem

FAILED = "a self-check has failed"


@cache
def case(name):
    return golsfem.load_problem(COMBINED / f"{name}.yaml")


def assert_found(problem, function, fault, words=""):
    """The listed check of the reduction `function` passes its result, and stops the `fault`."""
    after = Stage.first(problem, problem.outputs[0], problem.shape)
    for step in STEPS:
        before = after
        after = step.apply(before)
        if step.apply is function:
            break
    step.check(before, after)
    with pytest.raises(golsfem.InputError, match=f"{FAILED}.*{words}"):
        step.check(before, fault(after))


def scaled(field, factor):
    return replace(field, entries=tuple(apply("*", factor, entry) for entry in field.entries))


def with_regions(stage, side, change):
    systems = list(stage.systems)
    systems[side] = replace(systems[side], regions=tuple(map(change, systems[side].regions)))
    return replace(stage, systems=systems)


def with_densities(stage, change):
    return replace(stage, mean_densities=tuple(map(change, stage.mean_densities)))


def test_a_mean_that_counts_inner_facets_twice():
    def doubled(density):
        return density._replace(on_interface=apply("*", 2, density.on_interface))

    problem = case("mixed_outline")
    assert_found(problem, spread_means, lambda x: with_densities(x, doubled), "do not average")


def test_a_mean_over_the_size_of_the_polygon():
    mesh = golsfem.read_mesh(SHAPES / "scaled_disc.geo")
    problem = golsfem.Problem(mesh, diffusion=1, reaction=1, outputs={"q": {"mean": 1}})

    def of_polygon(density):
        return density._replace(by_label={0: apply("/", 1, float(mesh.volumes.sum()))})

    assert_found(problem, spread_means, lambda x: with_densities(x, of_polygon), "a constant")


def test_an_offset_that_misses_the_reaction():
    problem = box_problem(reaction=1, boundary={"default": {"dirichlet": 300}})
    assert_found(problem, straighten, lambda x: with_regions(x, 0, lambda data: data.homogeneous))


def test_a_revolution_with_a_wrong_factor():
    def halved(data):
        weight = scaled(data.geometry.weight, 0.5)
        return replace(data, geometry=replace(data.geometry, weight=weight))

    problem = box_problem(coordinates="axisymmetric", boundary={"right": {"dirichlet": 0}})
    assert_found(problem, straighten, lambda x: with_regions(x, 0, halved))


def test_a_curved_facet_with_its_straight_length():
    def unscaled(stage):
        primal, adjoint = stage.systems
        flux = Field((apply("*", -1, 1),))
        boundary = tuple(condition.having(flux=flux) for condition in adjoint.boundary)
        return replace(stage, systems=[primal, replace(adjoint, boundary=boundary)])

    mesh = golsfem.read_mesh(SHAPES / "scaled_disc.geo")
    problem = golsfem.Problem(mesh, diffusion=1, reaction=1, outputs={"q": {"trace": 1}})
    assert_found(problem, straighten, unscaled)


def test_a_trace_that_is_carried_without_its_divergence():
    def fault(stage):
        return with_regions(stage, 1, lambda data: replace(data, source=NOTHING))

    assert_found(case("mixed_outline"), spread_interface_traces, fault, "inner trace")


def claims_of(problem, kind):
    """What the last reduction claims of its singular functions, all of which must hold."""
    stage = Stage.first(problem, problem.outputs[0], problem.shape)
    for step in STEPS[:-1]:
        stage = step.apply(stage)
    claims = []
    subtract_singular_parts(stage, claims.append)
    for claim in claims:
        check_claim(claim)
    chosen = [claim for claim in claims if isinstance(claim, kind)]
    assert chosen
    return chosen


@pytest.mark.parametrize("name", ["anisotropic_corner", "lid_by_formula"])
def test_a_function_that_is_not_the_one_taken_off(name):
    for claim in claims_of(case(name), Subtraction):
        formulas = {cell: apply("*", 1.02, formula) for cell, formula in claim.formulas.items()}
        with pytest.raises(golsfem.InputError, match=FAILED):
            check_claim(claim._replace(formulas=formulas))


@pytest.mark.parametrize("name", ["anisotropic_corner", "lid_by_formula"])
def test_a_function_that_is_torn(name):
    for claim in claims_of(case(name), Continuity):
        cell, formula = next(iter(claim.formulas.items()))
        torn = claim.formulas | {cell: apply("+", formula, 0.02)}
        with pytest.raises(golsfem.InputError, match=f"{FAILED}.*torn"):
            check_claim(claim._replace(formulas=torn))


def test_a_green_function_of_the_wrong_strength():
    (cutoff,) = claims_of(box_problem(outputs={"q": {"point": [0.3, 0.4]}}), Cutoff)
    cutoff.green = replace(cutoff.green, strength=1.001)
    with pytest.raises(golsfem.InputError, match=FAILED):
        check_claim(cutoff)


@pytest.mark.parametrize(
    ("name", "factors"),
    [
        ("anisotropic_corner", 1.02),
        ("anisotropic_corner", [[1], [1], [1.02]]),
        ("lid_by_formula", 1.02),
    ],
    ids=["flux", "torn", "jump"],
)
def test_a_fault_in_a_singular_function_stops_the_problem(monkeypatch, name, factors):
    wedges = vertex_subtraction.wedges
    monkeypatch.setattr(vertex_subtraction, "wedges", lambda *given: wedges(*given) * factors)
    with pytest.raises(golsfem.InputError, match=FAILED):
        golsfem.load_problem(COMBINED / f"{name}.yaml")


def test_a_probe_that_is_put_on_a_wall_beside_it(monkeypatch):
    holding = placing.holding
    monkeypatch.setattr(
        placing,
        "holding",
        lambda mesh, point, _: holding(mesh, point, np.full(mesh.corners.shape, 3e-4)),
    )
    with pytest.raises(golsfem.InputError, match=FAILED + ".*was moved by 0.0002"):
        box_problem(outputs={"q": {"point": [2e-4, 0.4]}})


def test_a_ridge_that_no_rule_sees_does_not_pass_for_balanced():
    """Its integral is 1.77, so there is no solution."""
    with pytest.raises(golsfem.InputError, match="too rough to tell whether they balance"):
        box_problem(
            source="1e7*exp(-(x - 0.3137)^2/1e-14)",
            boundary={"left": {"neumann": 1}, "right": {"neumann": -1}},
            outputs={"q": {"trace": {"left": 1, "right": -1}}},
        )


@pytest.mark.parametrize(
    "changes",
    [
        {"outputs": {"q": {"point": [0.3, 0.4, 0.6]}}},
        {"boundary": {"top": {"dirichlet": 1}, "left": {"dirichlet": 0}}},
    ],
    ids=["point", "edge"],
)
def test_boundary_data_that_miss_a_function_on_the_whole_solid(changes):
    (done,) = claims_of(box_problem(2, 3, **changes), WholeBody)
    system = done.systems[done.side]
    conditions = [part.having(value=scaled(part.fields.value, 1.02)) for part in system.boundary]
    done.systems[done.side] = replace(system, boundary=tuple(conditions))
    with pytest.raises(golsfem.InputError, match=FAILED):
        check_claim(done)
