"""Take a large constant off the potential, so that small differences keep their digits."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, by_label
from golsfem.expressions.constants import Constant
from golsfem.expressions.rewriting import subtract
from golsfem.expressions.tree import evaluate, number
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Contact, Dirichlet, Floating, Neumann, Open, Robin, Seam
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.stage import Stage

# Values that vary by less than this share of their size sit on an offset.
_SPREAD = 1e-2


def subtract_offset(stage: Stage) -> Stage:
    """Solve for u less the offset, if there is one."""
    offset = _find_offset(stage.stated.mesh, stage.stated.primal)
    if not offset or stage.exterior.floats:
        return stage
    primal = _shifted(stage.systems[0], as_field(offset))
    systems = [primal, stage.output.adjoint(primal, as_field(offset))]
    return replace(stage, systems=systems, offset=offset)


def _find_offset(mesh: Mesh, system: FirstOrderSystem) -> float:
    """The value that all Dirichlet and ambient data are close to, or else zero."""
    values: list[Floats] = []
    boundary = mesh.boundary
    for part, members in by_label(boundary.parts):
        match system.boundary[part]:
            case Dirichlet(value=level) | Robin(ambient=level):
                nodes = mesh.facet_vertices(boundary.cells[members], boundary.sides[members])
                values += evaluate(level.entries, nodes)
            case Open(value, floats=False):
                values.append(np.array(value.entries[0].value))
            case Seam(step) if step:  # the potential is then no closer to any one value
                return 0.0
    if not values:  # then the reaction draws the potential towards source / reaction
        for region, cells in by_label(mesh.regions):
            data = system.regions[region]
            centres = mesh.cell_sites(cells).mean(axis=1)[:, None]
            entries = [*data.source.entries, *data.reaction.entries]
            source, reaction = np.broadcast_arrays(*evaluate(entries, centres))
            values.append(source[reaction != 0] / reaction[reaction != 0])
    levels = np.concatenate([np.ravel(piece) for piece in values])
    levels = levels[np.isfinite(levels)]
    if len(levels) and np.ptp(levels) < _SPREAD * abs(levels[0]):
        return float(levels[0])
    return 0.0


def as_field(offset: float) -> Field:
    """The offset as a datum. We chose it, so it is exactly the float."""
    return Field((number(Constant.exactly(offset)),))


def _shifted(system: FirstOrderSystem, offset: Field) -> FirstOrderSystem:
    """The system whose potential is less by the constant `offset`. It must have no drift."""

    def less(field: Field, amount: Field) -> Field:
        if not amount:
            return field
        return Field((subtract(field.entries[0], amount.entries[0]),), (), field.key or amount.key)

    def lowered(condition: Condition) -> Condition:
        match condition:
            case Dirichlet(value):
                return replace(condition, value=less(value, offset))
            case Robin(coefficient, ambient=ambient):
                return Robin.towards(less(ambient, offset), coefficient)
            case Neumann() | Contact() | Floating() | Seam():  # these do not see a constant
                return condition
        raise NotImplementedError(f"no offset is defined for {condition}")

    regions = tuple(
        replace(data, source=less(data.source, data.reaction * offset)) for data in system.regions
    )
    boundary = tuple(map(lowered, system.boundary))
    exact = system.exact and tuple(less(field, offset) for field in system.exact)
    return FirstOrderSystem(regions, boundary, exact)
