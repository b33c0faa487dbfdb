"""Conditions and points in a few words, for `check` and for the page."""

import numpy as np

from golsfem.errors import place
from golsfem.expressions.printing import show
from golsfem.problem.fields import Field
from golsfem.problem.output import Point
from golsfem.problem.system import Condition

INSULATED = "insulated"


def field_text(field: Field) -> str:
    """A formula, or nested lists of them."""
    texts = np.reshape([show(entry) for entry in field.entries], field.shape).tolist()
    return str(texts).replace("'", "")


def point_text(point: Point) -> str:
    """Its strength and its place."""
    return f"{show(point.strength)} at {place(np.array(point.position))}"


def condition_text(condition: Condition) -> str:
    """The condition on a boundary part."""
    if condition.floating is not None:
        mean = field_text(condition.flux)
        return f"floating: u is one unknown value, and the mean of s.n is {mean}"
    if condition.dirichlet is not None:
        return f"Dirichlet: u = {field_text(condition.dirichlet)}"
    if condition.kind == "joint":
        return f"joint: s.n = ({field_text(condition.transfer)}) * (u here - u there)"
    if condition.kind == "robin":
        coefficient, ambient = field_text(condition.transfer), field_text(condition.ambient)
        return f"Robin: coefficient = {coefficient}, ambient = {ambient}"
    return f"Neumann: s.n = {field_text(condition.flux)}" if condition.flux else INSULATED
