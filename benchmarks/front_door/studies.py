"""A seed's problem with design questions on top: a matrix or an extreme, and formulas.

All data of the problem are multiplied by a parameter, so that an output `with` another value of it
is a known multiple of itself.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, product
from math import atan, exp, hypot
from typing import Any

import yaml

from benchmarks.front_door.cases import Variant, case_of, header
from benchmarks.front_door.extremes import true_extreme
from benchmarks.front_door.features import Draw, is_complete
from benchmarks.front_door.formulas import ONE, ZERO
from benchmarks.front_door.manufactured import manufactured_problem
from benchmarks.front_door.placement import Moves
from benchmarks.front_door.plain import plain_problem
from benchmarks.front_door.plan import features_of
from benchmarks.front_door.problem import Condition, Estimate, Output, Problem, Term
from benchmarks.front_door.problem_file import output_unit
from benchmarks.front_door.script import group_labels
from benchmarks.front_door.section import INTERFACE_NAMES, Section

# Formulas of two numbers of order 1, as the file has them and as Python does.
_FORMULAS: dict[str, Callable[[float, float], float]] = {
    "{a} + 2*{b}": lambda a, b: a + 2 * b,
    "{a}/(1 + {b}^2)": lambda a, b: a / (1 + b * b),
    "sqrt({a}^2 + {b}^2)*gain": hypot,
    "exp(-abs({a})/9)*atan({b})": lambda a, b: exp(-abs(a) / 9) * atan(b),
    "max({a}, {b}) - {a}*{b}/7": lambda a, b: max(a, b) - a * b / 7,
}
_DATA = ("source", "flux_source", "point_source", "dirichlet", "neumann", "ambient", "floating")
_OTHER_GAIN = 1.04
# Two Dirichlet parts that touch have no finite entry between them.
_NO_MATRIX = {"dirichlet_jump", "touching_flux", "fluxes_alone"}
_MOST_GROUPS = 4


def study_features(seed: int) -> frozenset[str]:
    """Those of the seed. Every other seed takes its truths from NGSolve if it can, for a matrix."""
    names = features_of(seed)
    with_peer = names - {"manufactured", "copies"} | {"ngsolve"}
    return with_peer if seed % 2 and not names & _NO_MATRIX and is_complete(with_peer) else names


def _scaled(value: Any, is_datum: bool = False) -> Any:
    """A part of the problem file, with each datum times the parameter."""
    if isinstance(value, dict):
        return {key: _scaled(item, is_datum or key in _DATA) for key, item in value.items()}
    if isinstance(value, list):
        return [_scaled(item, is_datum) for item in value]
    return f"gain*({value})" if is_datum else value


def _conductors(section: Section, problem: Problem) -> dict[str, str]:
    """The groups that take a value, each with the face through which its flux passes."""
    faces = {
        name: name
        for name, condition in problem.conditions.items()
        if name in section.faces and condition.kind in ("dirichlet", "robin")
    }
    for slot in section.slots:
        if slot.part == "held_region":
            faces[section.cells[-slot.index].region] = INTERFACE_NAMES[slot.index]
    return dict(list(faces.items())[:_MOST_GROUPS])


def _unit_problem(problem: Problem, group: str) -> Problem:
    conditions = {
        name: Condition(given.kind, ONE if name == group else ZERO, given.coefficient)
        for name, given in problem.conditions.items()
    }
    return replace(problem, source={}, flux_source={}, point_source=None, conditions=conditions)


class _Study:
    """The `outputs` of a file, with the `truths` and the `units` of those that are judged."""

    def __init__(self, draw: Draw, variant: Variant, outputs: dict[str, Any]) -> None:
        self.draw = draw
        self.section = Section(draw)
        self.labels = group_labels(self.section)
        self.random = draw.stream("study")
        self.outputs = outputs
        self.truths = dict(variant.truths)
        self.units = dict(variant.units)

    def add_matrix(self) -> None:
        from benchmarks.front_door.reference import reference_values  # an optional dependency

        section = self.section
        problem = plain_problem(section)
        faces = _conductors(section, problem)
        if not faces:
            return
        self.outputs["M"] = {"matrix": [self.labels[name] for name in faces]}
        outflows = {
            name: Output(
                [Term("flux", sides=tuple(section.sides(section.faces[face].edges)))], {"flux": {}}
            )
            for name, face in faces.items()
        }
        for column in faces:
            found = reference_values(section, _unit_problem(problem, column), outflows)
            for row, (value, slack) in found.items():
                name = f"M[{self.labels[row]},{self.labels[column]}]"
                self.units[name] = unit = output_unit(
                    section, Moves(self.draw).whole, outflows[row]
                )
                self.truths[name] = Estimate(-unit * value, unit * slack)

    def add_extreme(self) -> None:
        section = self.section
        _, solution = manufactured_problem(section)
        groups: dict[str, Any] = dict(section.materials)
        for name, face in section.faces.items():
            sides = section.sides(face.edges)
            if sides and len(sides) >= len(face.edges) and name in self.labels:
                groups[name] = sides
        group = self.random.choice(list(groups))
        kind, sign = self.random.choice([("minimum", -1), ("maximum", 1)])
        self.outputs["extreme"] = {kind: self.labels[group]}
        self.truths["extreme"] = true_extreme(solution, groups[group], sign)
        self.units["extreme"] = 1.0

    def add_formulas(self) -> None:
        """One that mixes two outputs, and a difference that cancels to a twenty-fifth."""
        names = [name for name in self.truths if name != "extreme"]
        pair = self.random.choice([*combinations(names, 2), *zip(names, names, strict=True)])
        a, b = (f"({name}/{self.units[name]!r})" for name in pair)
        text, function = self.random.choice(list(_FORMULAS.items()))
        self.outputs["mixed"] = {"formula": text.format(a=a, b=b)}
        self._add_truth("mixed", function, *pair)
        if not pair[0].startswith("M["):
            self.outputs["raised"] = {"formula": a, "with": {"gain": f"{_OTHER_GAIN}*gain"}}
            self.outputs["cancelled"] = {"formula": f"raised - {a}"}
            self._add_truth("raised", lambda value: _OTHER_GAIN * value, pair[0])
            self._add_truth("cancelled", lambda value: (_OTHER_GAIN - 1) * value, pair[0])

    def _add_truth(self, name: str, function: Callable[..., float], *inputs: str) -> None:
        known = [[each / self.units[key] for each in self.truths[key]] for key in inputs]
        value = function(*(centre for centre, _ in known))
        corners = product(*((centre - slack, centre + slack) for centre, slack in known))
        slack = max(abs(function(*corner) - value) for corner in corners)
        self.truths[name] = Estimate(value, slack + 1e-13 * (1 + abs(value)))
        self.units[name] = 1.0


def study_of(seed: int, features: frozenset[str]) -> list[Variant]:
    """The problem with these features, and with such design questions as have a known truth."""
    variants = case_of(seed, features)
    variant = variants[0]
    if not variant.truths or "unbalanced" in features:
        return variants
    draw = Draw(seed, features)
    document = yaml.safe_load(variant.problem)
    document["parameters"] = document.get("parameters", {}) | {"gain": 1}
    document |= {key: _scaled(document[key]) for key in ("equation", "boundary")}
    study = _Study(draw, variant, document["outputs"])
    if "ngsolve" in draw and not features & _NO_MATRIX:
        study.add_matrix()
    if "manufactured" in draw and "fluxes_alone" not in draw:
        study.add_extreme()
    study.add_formulas()
    text = header(draw, variant.rtol, variant.atol, study.truths)
    text += yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
    return [replace(variant, problem=text, truths=study.truths, units=study.units)]
