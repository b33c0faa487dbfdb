"""Conditions and points in a few words, for `check` and for the page."""

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import place
from golsfem.expressions.printing import show
from golsfem.mesh.seams.facets import TrueFacets
from golsfem.mesh.seams.sphere import sphere_name, sphere_of
from golsfem.problem.conditions import Contact, Dirichlet, Floating, Neumann, Open, Robin, Seam
from golsfem.problem.fields import Field
from golsfem.problem.output import Point
from golsfem.problem.reading.definition import Definition

INSULATED = "insulated"
# A fitted centre or motion is shown to so many digits of the domain's size.
_FITTED_DIGITS = 9


def field_text(field: Field) -> str:
    """A formula, or nested lists of them."""
    texts = np.reshape([show(entry) for entry in field.entries], field.shape).tolist()
    return str(texts).replace("'", "")


def point_text(point: Point) -> str:
    """The strength and the place of a point source, or of a point value in an output."""
    return f"{show(point.strength)} at {place(np.array(point.position))}"


def condition_text(problem: Definition, part: int) -> str:
    """The condition on a boundary part."""
    condition = problem.primal.boundary[part]
    match condition:
        case Floating():
            net_flux = field_text(condition.net_flux)
            return f"floating: u is one unknown value, and the integral of s.n is {net_flux}"
        case Dirichlet(value):
            return f"Dirichlet: u = {field_text(value)}"
        case Open(value, floats):
            far = "an unknown value, with no net flux" if floats else field_text(value)
            return f"open: {_beyond(problem, part)}, u tends to {far}"
        case Seam(step):
            return _periodic_text(problem, part, step)
        case Contact(coefficient):
            return f"joint: s.n = ({field_text(coefficient)}) * (u here - u there)"
        case Robin(coefficient):
            ambient = field_text(condition.ambient)
            return f"Robin: coefficient = {field_text(coefficient)}, ambient = {ambient}"
        case Neumann(flux):
            return f"Neumann: s.n = {field_text(flux)}" if flux else INSULATED
    raise NotImplementedError(f"no words are defined for {condition}")


def _tidy(problem: Definition, point: Floats) -> str:
    """A `point` (d,), without the digits that a fit has left."""
    return place(point.round(_FITTED_DIGITS - round(np.log10(problem.mesh.extent))))


def _beyond(problem: Definition, part: int) -> str:
    """The sphere of an open part."""
    mesh = problem.mesh
    facets = TrueFacets(mesh, None, np.flatnonzero(mesh.boundary.parts == part)[:1])
    centre, radius = sphere_of(facets, problem.domain.spheres)
    name = sphere_name(mesh.dimension)
    return f"beyond the {name} of radius {radius:.9g} around {_tidy(problem, centre)}"


def _periodic_text(problem: Definition, part: int, step: Field) -> str:
    """Which group a periodic part is joined to, and by which motion."""
    groups = problem.mesh.boundary_groups
    for source, target, motion, _ in problem.domain.seams.pairs:
        if part in groups[source].labels:
            return f"periodic: joined to {groups[target]}"
        if part not in groups[target].labels:
            continue
        way = f"moved by {_tidy(problem, motion.shift)}"
        if not motion.is_translation:
            way = f"turned by {motion.degrees:.9g} degrees around {_tidy(problem, motion.centre)}"
            if problem.mesh.dimension == 3:
                way += f", on the axis {place(motion.axis.round(_FITTED_DIGITS))}"
        higher = f", and u is higher by {field_text(step)}" if step else ""
        return f"periodic: {groups[source]} {way}{higher}"
    raise LookupError("the part is in no pair of periodic sides")
