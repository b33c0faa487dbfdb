"""The net flux of a floating part is a uniform density over its true area."""

from dataclasses import replace

import numpy as np

from golsfem.errors import InputError
from golsfem.expressions.tree import apply
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Floating
from golsfem.problem.fields import NOTHING, Field
from golsfem.reduction.sizes import area, stated_shape
from golsfem.reduction.stage import Stage


def spread_net_fluxes(stage: Stage) -> Stage:
    """Write each net flux as a uniform density, of which only the integral counts."""
    primal = stage.systems[0]
    boundary = tuple(_spread(stage, condition) for condition in primal.boundary)
    if boundary == primal.boundary:
        return stage
    return stage.restated(replace(primal, boundary=boundary), stage.output)


def _spread(stage: Stage, condition: Condition) -> Condition:
    if not (isinstance(condition, Floating) and condition.net_flux):
        return condition
    true = stated_shape(stage.stated, stage.shape)
    boundary = true.mesh.boundary
    members = np.flatnonzero(stage.systems[0].constraints(true.mesh).terminals == condition.number)
    size = area(true, boundary.cells[members], boundary.sides[members])
    if not size.value:
        raise InputError(
            "this lies on the axis, and has no area for a flux", condition.net_flux.key
        )
    density = condition.net_flux * Field((apply("/", 1, size),))
    return replace(condition, flux=density, net_flux=NOTHING)
