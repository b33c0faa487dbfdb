"""Take a large constant off the potential, so that small differences keep their digits."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, by_label
from golsfem.expressions.constants import Constant
from golsfem.expressions.rewriting import subtract
from golsfem.expressions.tree import evaluate, number
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import NOTHING, Condition, FirstOrderSystem

# Values that vary by less than this share of their size sit on an offset.
_SPREAD = 1e-2


def find_offset(mesh: Mesh, system: FirstOrderSystem) -> float:
    """The value that all Dirichlet and ambient data are close to, or else zero."""
    values: list[Floats] = []
    is_fixed = (system.facets(mesh, "dirichlet") & (system.floating(mesh) < 0)) | system.facets(
        mesh, "robin"
    )
    for part, members in by_label(mesh.boundary.parts, is_fixed):
        condition, boundary = system.boundary[part], mesh.boundary
        nodes = mesh.facet_vertices(boundary.cells[members], boundary.sides[members])
        values += evaluate((condition.dirichlet or condition.ambient).entries, nodes)
    if not values:  # then the reaction draws the potential towards source / reaction
        for region, cells in by_label(mesh.regions):
            data, centres = system.regions[region], mesh.cell_vertices(cells).mean(axis=1)[:, None]
            source, reaction = np.broadcast_arrays(
                *evaluate([*data.source.entries, *data.reaction.entries], centres)
            )
            values.append(source[reaction != 0] / reaction[reaction != 0])
    found = np.concatenate([np.ravel(x) for x in values])
    found = found[np.isfinite(found)]
    return float(found[0]) if len(found) and np.ptp(found) < _SPREAD * abs(found[0]) else 0.0


def as_field(offset: float) -> Field:
    """The offset as a datum. We chose it, so it is exactly the float."""
    return Field((number(Constant.exactly(offset)),))


def shifted(system: FirstOrderSystem, offset: Field) -> FirstOrderSystem:
    """The system whose potential is less by the constant `offset`. It must have no drift."""

    def less(field: Field, amount: Field) -> Field:
        if not amount:
            return field
        return Field((subtract(field.entries[0], amount.entries[0]),), (), field.key or amount.key)

    def lowered(condition: Condition) -> Condition:
        if condition.is_joint or condition.floating is not None:
            return condition
        if condition.dirichlet is not None:
            return replace(condition, dirichlet=less(condition.dirichlet, offset))
        ambient = less(condition.ambient, offset) if condition.transfer else NOTHING
        flux = -(condition.transfer * ambient) if condition.transfer else condition.flux
        return replace(condition, ambient=ambient, flux=flux)

    return FirstOrderSystem(
        tuple(replace(x, source=less(x.source, x.reaction * offset)) for x in system.regions),
        tuple(map(lowered, system.boundary)),
        system.exact and tuple(less(field, offset) for field in system.exact),
    )
