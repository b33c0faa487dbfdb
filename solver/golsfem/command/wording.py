"""Conditions and points in a few words, for `check` and for the page."""

import numpy as np

from golsfem.errors import place
from golsfem.expressions.printing import show
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Contact, Dirichlet, Floating, Neumann, Open, Robin, Seam
from golsfem.problem.fields import Field
from golsfem.problem.output import Point

INSULATED = "insulated"


def field_text(field: Field) -> str:
    """A formula, or nested lists of them."""
    texts = np.reshape([show(entry) for entry in field.entries], field.shape).tolist()
    return str(texts).replace("'", "")


def point_text(point: Point) -> str:
    """The strength and the place of a point source, or of a point value in an output."""
    return f"{show(point.strength)} at {place(np.array(point.position))}"


def condition_text(condition: Condition) -> str:
    """The condition on a boundary part."""
    match condition:
        case Floating():
            net_flux = field_text(condition.net_flux)
            return f"floating: u is one unknown value, and the integral of s.n is {net_flux}"
        case Dirichlet(value):
            return f"Dirichlet: u = {field_text(value)}"
        case Open(value, floats):
            far = "an unknown value, with no net flux" if floats else field_text(value)
            return f"open: far away, u tends to {far}"
        case Seam(step):
            return f"periodic: u is higher by {field_text(step)}" if step else "periodic"
        case Contact(coefficient):
            return f"joint: s.n = ({field_text(coefficient)}) * (u here - u there)"
        case Robin(coefficient):
            ambient = field_text(condition.ambient)
            return f"Robin: coefficient = {field_text(coefficient)}, ambient = {ambient}"
        case Neumann(flux):
            return f"Neumann: s.n = {field_text(flux)}" if flux else INSULATED
    raise NotImplementedError(f"no words are defined for {condition}")
