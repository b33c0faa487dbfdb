"""A point value on a part that is held or floats, which needs no singular function."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.tree import Expression, apply
from golsfem.problem.fields import Field
from golsfem.reduction.singular.functions import POINT_BLUR, times
from golsfem.reduction.singular.singularities import Singularities
from golsfem.reduction.sizes import weighted_size

# A datum is sampled at these shares of the way from a point. Its change shrinks with the distance
# if it is continuous, so a change that keeps most of its size is a jump.
_NEAR = 1e-10
_FAR = 1e-6
_JUMP_SHARE = 0.9


def read_held_value(
    state: Singularities, strength: Expression, position: Floats, facets: Integers
) -> None:
    """Add `strength` times the value at a straight `position` (d,) on these Dirichlet `facets`."""
    mesh = state.mesh
    conditions = [state.systems[0].boundary[part] for part in mesh.boundary.parts[facets]]
    values = []
    noise = 0.0
    for facet, condition in zip(facets, conditions, strict=True):
        cell = mesh.boundary.cells[[facet]]
        site = mesh.sited(position[:, None, None], cell)
        data = condition.fields.value
        values.append(float(data(site).item()))
        error = rounding_error(data.entries[0], site, POINT_BLUR * mesh.extent)
        noise = max(noise, 2 * float(error.max()))
        if _has_jump(data, site, mesh.facet_sites(cell, mesh.boundary.sides[[facet]])):
            values.append(np.inf)
    if np.ptp(values) > noise or len({condition.terminal for condition in conditions}) > 1:
        raise InputError("the value jumps there; ask for a point beside it")
    state.add_constant(times(strength, values[0]), abs(strength.value) * noise)
    number = conditions[0].terminal
    if number is not None:
        _read_level(state, number, strength)


def _read_level(state: Singularities, number: int, strength: Expression) -> None:
    """The value of a floating part is its mean."""
    adjoint = state.systems[1]
    parts = [part for part, each in enumerate(adjoint.boundary) if each.terminal == number]
    size = weighted_size(state.mesh, adjoint, parts)
    density = Field((apply("/", strength, -size),))
    boundary = tuple(
        condition.adding(flux=density) if condition.terminal == number else condition
        for condition in adjoint.boundary
    )
    state.systems[1] = replace(adjoint, boundary=boundary)


def _has_jump(data: Field, site: Floats, corners: Floats) -> bool:
    """Whether the datum's value at a `site` of a facet is not its limit from all the `corners`."""
    if not data.entries[0].has_switch:
        return False

    def change(share: float) -> float:
        return np.abs(data(site + share * (corners - site)) - data(site)).max()

    return bool(change(_NEAR) > _JUMP_SHARE * change(_FAR) > 0)
