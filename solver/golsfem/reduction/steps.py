"""The list of reductions, which turn a user's problem into a plain one.

docs/reductions.md derives them in this order, and docs/checks.md describes their checks.
"""

from functools import partial

from golsfem.problem.reading.definition import Definition
from golsfem.problem.validation import check_data
from golsfem.reduction.boundary_switches import settle_ties
from golsfem.reduction.curved.straightening import straighten
from golsfem.reduction.interfaces.trace import spread_interface_traces
from golsfem.reduction.means import spread_means
from golsfem.reduction.net_fluxes import spread_net_fluxes
from golsfem.reduction.offset import subtract_offset
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.pure_neumann import fix_gauge
from golsfem.reduction.revolution import revolve
from golsfem.reduction.singular_parts import subtract_singular_parts
from golsfem.reduction.step import Reduced, Reduction, Stage


def _sample_data(stage: Stage) -> Reduced:
    """Nothing changes, but the data must be sound before the later steps integrate them."""
    checks = [partial(check_data, stage.mesh, system) for system in stage.systems]
    return Reduced(stage, checks=checks)


STEPS: tuple[Reduction, ...] = (
    spread_net_fluxes,  # the net flux of a floating part becomes a density
    spread_means,  # a mean becomes a weight
    subtract_offset,  # a large constant comes off the potential
    revolve,  # a solid of revolution becomes a measure on its section
    straighten,  # curved cells become data on straight ones
    settle_ties,  # a conditional that is tied along a facet takes one branch there
    spread_interface_traces,  # a trace on an interface becomes weights in the cells beside it
    _sample_data,
    fix_gauge,  # a pure Neumann piece gets a gauge
    subtract_singular_parts,  # interface fluxes, points and jumps leave square-integrable data
)


def reduce_problem(
    problem: Definition, output: str | None, on_polygon: bool = False
) -> PlainProblem:
    """Reduce a problem and one of its outputs: on the shape that it asks for, or `on_polygon`."""
    stage = Stage.first(problem, output, None if on_polygon else problem.shape)
    ways_back = []
    for step in STEPS:
        stage, way_back, checks = step(stage)
        for check in checks:
            check()
        if way_back is not None:
            ways_back.append(way_back)
    return PlainProblem(
        mesh=stage.mesh,
        systems=stage.systems,
        offset=stage.offset,
        balance_weight=problem.balance_weight,
        element_maps=stage.element_maps,
        ways_back=tuple(reversed(ways_back)),
    )
