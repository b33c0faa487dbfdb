"""The list of reductions, which turn a user's problem into a plain one.

docs/theory/reductions.md derives them, and docs/theory/checks.md describes their checks.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from golsfem.problem.reading.definition import Definition
from golsfem.problem.validation import check_data
from golsfem.reduction.boundary_switches import settle_ties
from golsfem.reduction.checks.exterior import check_exterior
from golsfem.reduction.checks.means import check_means
from golsfem.reduction.checks.pointwise import check_pointwise
from golsfem.reduction.checks.subtraction import check_claim
from golsfem.reduction.checks.traces import check_traces
from golsfem.reduction.curved.pull_back import straighten
from golsfem.reduction.interfaces.trace import spread_interface_traces
from golsfem.reduction.means import spread_means
from golsfem.reduction.net_fluxes import spread_net_fluxes
from golsfem.reduction.offset import subtract_offset
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.pure_neumann import fix_gauge
from golsfem.reduction.revolution import revolve
from golsfem.reduction.seams.agreement import require_agreement, require_plain_seams
from golsfem.reduction.seams.conductors import unwrap_floating_parts
from golsfem.reduction.seams.infinity import float_infinity
from golsfem.reduction.seams.kelvin import glue_exterior
from golsfem.reduction.singular_parts import subtract_singular_parts
from golsfem.reduction.stage import Stage
from golsfem.reduction.ways_back import AddOffset, AddSingularParts, PushForward, WayBack, WaysBack


class Reduction(NamedTuple):
    """`apply` gives a simpler problem, or the same one if there is nothing to do.

    `check` takes the stages before and after, and raises unless the two are one problem.
    `way_back` takes the stage after, and turns its fields into those of the one before.
    """

    apply: Callable[[Stage], Stage]
    check: Callable[[Stage, Stage], None] | None = None
    way_back: Callable[[Stage], WayBack] | None = None


def _sample_data(stage: Stage) -> Stage:
    """Nothing changes, but the data must be sound before the later steps integrate them."""
    for system in stage.systems:
        check_data(stage.mesh, system)
    return stage


STEPS = (
    # The net flux of a floating part becomes a density.
    Reduction(spread_net_fluxes),
    # A mean becomes a weight.
    Reduction(spread_means, check_means),
    # Open space becomes a second ball, which is glued to the open boundary.
    Reduction(glue_exterior, check_exterior),
    Reduction(require_plain_seams),
    # A large constant comes off the potential.
    Reduction(subtract_offset, way_back=AddOffset),
    # A solid of revolution becomes a measure on its section.
    Reduction(revolve),
    # Curved cells become data on straight ones. The check covers the two steps before as well,
    # since the user's data need not be defined between a curve and its chord.
    Reduction(straighten, check_pointwise, PushForward),
    # A conditional that is tied along a facet takes one branch there.
    Reduction(settle_ties),
    # A floating part that crosses a periodic side gets the steps between its pieces.
    Reduction(unwrap_floating_parts),
    Reduction(require_agreement),
    # A trace on an interface becomes weights in the cells beside it.
    Reduction(spread_interface_traces, check_traces),
    Reduction(_sample_data),
    # An unknown value at infinity becomes a floating part.
    Reduction(float_infinity),
    # A pure Neumann piece gets a gauge.
    Reduction(fix_gauge),
    # Interface fluxes, points and jumps leave square-integrable data.
    Reduction(partial(subtract_singular_parts, check=check_claim), way_back=AddSingularParts),
)


def reduce_problem(
    problem: Definition, output: str | None, on_polygon: bool = False
) -> PlainProblem:
    """Reduce a problem and one of its outputs: on the shape that it asks for, or `on_polygon`."""
    stage = Stage.first(problem, output, None if on_polygon else problem.shape)
    ways_back = []
    for step in STEPS:
        before = stage
        stage = step.apply(before)
        if step.check is not None:
            step.check(before, stage)
        if step.way_back is not None and stage is not before:
            ways_back.append(step.way_back(stage))
    return PlainProblem(
        mesh=stage.mesh,
        systems=stage.systems,
        offset=stage.offset,
        balance_weight=problem.balance_weight,
        element_maps=stage.element_maps,
        ways_back=WaysBack(tuple(reversed(ways_back))),
        is_singular=stage.is_singular,
        horizon=stage.exterior.horizon,
    )
