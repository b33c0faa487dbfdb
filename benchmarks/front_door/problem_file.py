"""The YAML text of a problem on the placed body.

With `x = L R X + shift`, the solution keeps its values if `A` becomes `R A R^T`, vectors and
surface data are divided by `L`, volume data by `L^2`, and totals are multiplied by `L^(d - 2)`.
Here `d` is the dimension of the body, which is 3 for a half section.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import yaml

from benchmarks.front_door.formulas import (
    ONE,
    ZERO,
    Array,
    Formula,
    Vector,
    X,
    Y,
    Z,
    call,
    dot,
    number_text,
    text,
)
from benchmarks.front_door.placement import Placement
from benchmarks.front_door.problem import Condition, Output, Problem
from benchmarks.front_door.script import POINT_GROUP, group_labels
from benchmarks.front_door.section import Section

Datum = TypeVar("Datum")

_LOCAL_NAMES = ("xi", "eta", "zeta")
_LENGTHS_BELOW_VOLUME = {"volume": 0, "gradient": 1, "trace": 1, "flux": 2, "transfer": 2}


def _body_dimension(section: Section) -> int:
    return 2 if "plane" in section.draw else 3


def output_unit(section: Section, placement: Placement, output: Output) -> float:
    """The factor by which the placement multiplies an output."""
    key = "transfer" if output.transfer else next(iter(output.weights), "point")
    if key not in _LENGTHS_BELOW_VOLUME:
        return 1.0
    return placement.scale ** (_body_dimension(section) - _LENGTHS_BELOW_VOLUME[key])


class _Writer:
    """Turns the parts of a problem into plain values for YAML."""

    def __init__(self, section: Section, placement: Placement) -> None:
        self.section = section
        self.placement = placement
        self.dimension = section.draw.dimension
        self.rotation = placement.rotation[: self.dimension, : self.dimension]
        self.labels = group_labels(section)
        self.names = ("x", "y", "z") if placement.is_identity else _LOCAL_NAMES

    def scalar(self, formula: Formula, power: int = 0) -> float | int | str:
        """The formula times a power of the scale."""
        formula *= self.placement.scale**power
        if formula.operation != "number":
            return text(formula, self.names)
        number = float(number_text(formula.value))
        return int(number) if number.is_integer() else number

    def vector(self, vector: Vector, power: int = 0) -> list[Any]:
        return [self.scalar(dot(row, vector), power) for row in self.rotation]

    def by_group(self, data: Mapping[str, Datum], write: Callable[[Datum], Any]) -> dict[Any, Any]:
        return {self.labels[name]: write(datum) for name, datum in data.items()}

    def parameters(self) -> dict[str, str]:
        """The coordinates of the section, in terms of those of the placed body."""
        if self.placement.is_identity:
            return {}
        offsets = [
            axis - shift for axis, shift in zip((X, Y, Z), self.placement.shift, strict=True)
        ]
        return {
            name: text(dot(column, offsets[: self.dimension]) / self.placement.scale, "xyz")
            for name, column in zip(_LOCAL_NAMES, self.rotation.T, strict=False)
        }

    def diffusion(self, matrix: Array) -> Any:
        if "anisotropy" in self.section.draw:
            turned = self.rotation @ matrix @ self.rotation.T
            return [[self.scalar(ONE * entry) for entry in row] for row in (turned + turned.T) / 2]
        value = ONE * matrix[0, 0]
        if "conditional" in self.section.draw:  # the test holds throughout the body
            far = call("or", call("<", Y, -5), call(">", Y, 5))
            value = call("where", call("and", call("not", far), call("<", X, 9)), value, 2 * value)
        return self.scalar(value)

    def condition(self, condition: Condition) -> Any:
        coefficient = self.scalar(condition.coefficient, -1)
        match condition.kind:
            case "dirichlet":
                spelling = condition.spelling if self.placement.is_identity else None
                return {"dirichlet": self.scalar(spelling or condition.value)}
            case "neumann":
                return {"neumann": self.scalar(condition.value, -1)}
            case "robin":
                ambient = self.scalar(condition.value)
                return {"robin": {"coefficient": coefficient, "ambient": ambient}}
            case "contact":
                return {"contact": coefficient}
            case "floating" if condition.value != ZERO:
                return {"floating": self.scalar(condition.value, _body_dimension(self.section) - 2)}
        return condition.kind

    def equation(self, problem: Problem) -> dict[str, Any]:
        equation: dict[str, Any] = {
            "diffusion": self.by_group(problem.diffusion, self.diffusion),
            "reaction": self.by_group(problem.reaction, lambda value: self.scalar(value, -2)),
            "source": self.by_group(problem.source, lambda value: self.scalar(value, -2)),
            "flux_source": self.by_group(problem.flux_source, lambda value: self.vector(value, -1)),
        }
        for name, cells in self.section.regions.items():
            if self.section.role(cells[0]) == "left_out_region":
                equation["diffusion"][self.labels[name]] = 0
        if problem.convection:
            flows = dict.fromkeys(problem.diffusion, problem.convection)
            equation["convection"] = self.by_group(flows, lambda value: self.vector(value, -1))
        if problem.point_source:
            power = _body_dimension(self.section) - 2
            strength = self.scalar(ONE * problem.point_source[1], power)
            equation["point_source"] = {self.labels[POINT_GROUP]: strength}
        return {key: datum for key, datum in equation.items() if datum}

    def _weight(self, weight: Vector) -> Any:
        return self.scalar(weight[0]) if len(weight) == 1 else self.vector(weight)

    def output(self, output: Output) -> dict[str, Any]:
        terms: dict[str, Any] = {}
        if output.probe:
            position = self.placement(output.probe.position)[: self.dimension]
            terms["point"] = np.round(position, 17).tolist()
        if output.transfer:
            regions = (self.labels[name] for name in output.transfer)
            terms["transfer"] = dict(zip(("from", "to"), regions, strict=True))
        for key, weights in output.weights.items():
            whole = weights.get("")
            terms[key] = self._weight(whole) if whole else self.by_group(weights, self._weight)
        return terms


def problem_text(
    section: Section, placement: Placement, problem: Problem, outputs: dict[str, Output], mesh: str
) -> str:
    """The problem file, without its header."""
    writer = _Writer(section, placement)
    document: dict[str, Any] = {"mesh": mesh}
    if section.draw.is_axisymmetric:
        document["coordinates"] = "axisymmetric"
    if parameters := writer.parameters():
        document["parameters"] = parameters
    document["equation"] = writer.equation(problem)
    document["boundary"] = writer.by_group(problem.conditions, writer.condition)
    document["outputs"] = {name: writer.output(output) for name, output in outputs.items()}
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
