"""Write a case as the arguments of `golsfem.Problem`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.hostile.box import Box, Side, turned_tensor
from benchmarks.hostile.case import Case, Condition
from benchmarks.hostile.fields import Field, Vector, dot

_NUMPY = {"where": np.where, "abs": np.abs, "max": np.maximum, "exp": np.exp}


@dataclass(frozen=True)
class Untraceable:
    """One of this package's formulas, as a callable that can only be sampled."""

    formula: str

    def __call__(self, *coordinates: Any) -> Any:
        """Insisting on floats defeats the tracer."""
        arrays = [np.asarray(x, dtype=float) for x in coordinates]
        names = _NUMPY | dict(zip("xyz", arrays, strict=False))
        return eval(self.formula, names) + np.zeros_like(arrays[0])


def untraceable(formulas: Any) -> Any:
    """A callable for each of the formulas in nested lists and maps."""
    if isinstance(formulas, dict):
        return {key: untraceable(value) for key, value in formulas.items()}
    return Untraceable(formulas) if isinstance(formulas, str) else list(map(untraceable, formulas))


def _condition(condition: Condition) -> dict[str, Any]:
    if condition.kind != "robin":
        return {condition.kind: condition.value.text}
    return {"robin": {"coefficient": condition.coefficient.text, "ambient": condition.value.text}}


def arguments(box: Box, case: Case) -> dict[str, Any]:
    """All but the mesh, in x, y[, z]. What is zero is left out."""

    def scalar(field: Field) -> str:
        return field.text if field else ""

    def vector(entries: Vector) -> list[str]:
        return [dot(entries, row).text for row in box.turn] if any(entries) else []

    def by_side(weights: Mapping[Side, Field]) -> dict[str, str]:
        return {side.name: weight.text for side, weight in weights.items() if weight}

    equation = case.equation
    output = case.output
    tensor = equation.diffusion
    is_isotropic = all(
        entry.text == (tensor[0][0].text if i == j else "0")
        for i, row in enumerate(tensor)
        for j, entry in enumerate(row)
    )
    terms = {
        "volume": scalar(output.volume),
        "gradient": vector(output.gradient),
        "trace": by_side(output.trace),
        "flux": by_side(output.flux),
    }
    content = {
        "diffusion": tensor[0][0].text
        if is_isotropic
        else [[entry.text for entry in row] for row in turned_tensor(box.turn, tensor)],
        "convection": vector(equation.convection),
        "reaction": scalar(equation.reaction),
        "source": scalar(equation.source),
        "flux_source": vector(equation.flux_source),
        "boundary": {side.name: _condition(x) for side, x in equation.boundary.items()},
        "outputs": {"q": {name: weight for name, weight in terms.items() if weight}},
    }
    return {key: value for key, value in content.items() if value}
