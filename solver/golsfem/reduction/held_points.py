"""A point value on a part that is held or floats, which needs no singular function."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.blocks import facet_blocks
from golsfem.elements.space import Space
from golsfem.errors import InputError
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.tree import ONE, Expression, apply
from golsfem.problem.fields import Field
from golsfem.reduction.kernels import times
from golsfem.reduction.singularities import Singularities

_SIZE_RULE = 21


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
        data = condition.dirichlet or Field()
        values.append(float(data(site).item()))
        error = rounding_error(data.entries[0], site, 1e-12 * mesh.extent)
        noise = max(noise, 2 * float(error.max()))
        if _has_jump(data, site, mesh.facet_sites(cell, mesh.boundary.sides[[facet]])):
            values.append(np.inf)
    if np.ptp(values) > noise or len({condition.floating for condition in conditions}) > 1:
        raise InputError("the value jumps there; ask for a point beside it")
    state.add_constant(times(strength, values[0]), abs(strength.value) * noise)
    if (number := conditions[0].floating) is not None:
        _read_level(state, number, strength)


def _read_level(state: Singularities, number: int, strength: Expression) -> None:
    """The value of a floating part is its mean."""
    adjoint = state.systems[1]
    size = 0.0
    for part, block in facet_blocks(Space(state.mesh), _SIZE_RULE):
        if (condition := adjoint.boundary[part]).floating == number:
            size += float(block.integrate((condition.weight or Field((ONE,)))(block.points)).sum())
    density = Field((apply("/", strength, -size),))
    boundary = tuple(
        replace(condition, flux=condition.flux + density)
        if condition.floating == number
        else condition
        for condition in adjoint.boundary
    )
    state.systems[1] = replace(adjoint, boundary=boundary)


def _has_jump(data: Field, site: Floats, corners: Floats) -> bool:
    """Whether the datum's value at a `site` of a facet is not its limit from all the `corners`."""
    if not data.entries[0].has_switch:
        return False
    near, far = (
        np.abs(data(site + share * (corners - site)) - data(site)).max() for share in (1e-10, 1e-6)
    )
    return bool(near > 0.9 * far > 0)
