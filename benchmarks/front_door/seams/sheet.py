"""A problem file and its script as they are filled in, with the truths of the outputs."""

from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

import numpy as np
import sympy
import yaml

from benchmarks.front_door.cases import Variant
from benchmarks.front_door.formulas import Array
from benchmarks.front_door.problem import Estimate

# Quadrature and the printed digits leave a truth this share of its size, or of 1.
_SLACK = 2e-11


def written(value: Any) -> Any:
    """A formula, or nested lists of them, as a problem file has it."""
    if isinstance(value, sympy.MatrixBase):
        return written(list(value) if value.cols == 1 else value.tolist())
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(written, value))
    return str(sympy.N(value, 17))


def listed(numbers: Iterable[float]) -> str:
    """A point for a script, with three coordinates."""
    values = list(numbers)
    return ", ".join(repr(float(value)) for value in values + [0] * (3 - len(values)))


class Sheet:
    """The script is drawn at about unit size, and the problem sees it times the `scale`.

    `place` has the script's coordinates as formulas of the problem's own, which are `axes`.
    """

    def __init__(self, seed: int, features: frozenset[str]) -> None:
        self.seed = seed
        self.features = features
        self.random = Random(f"{seed}/numbers")
        self.dimension = 3 if "solid" in features else 2
        self.is_axisymmetric = bool(features & {"tube", "on_axis"})
        self.scale = self.random.choice([0.001, 40]) if "scaled" in features else 1
        self.axes = sympy.symbols("x y z", real=True)[: self.dimension]
        self.place = sympy.Matrix(self.axes) / self.scale
        self.kind, self.facet_kind = ("Volume", "Surface", "Curve")[3 - self.dimension :][:2]
        self.script = ['SetFactory("OpenCASCADE");']
        self.groups: dict[str, dict[str, str]] = {}
        self.equation: dict[str, dict[str, Any]] = {"diffusion": {}}
        self.boundary: dict[str, Any] = {}
        self._outputs: dict[str, Any] = {}
        self._truths: dict[str, Estimate] = {}
        self._units: dict[str, float] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.features

    def number(self, low: float, high: float) -> float:
        """A uniform number with three decimals."""
        return round(self.random.uniform(low, high), 3)

    def tensor(self) -> sympy.Matrix:
        """A diffusion, which is anisotropic if that is a feature."""
        d = self.dimension
        root = np.array([[self.number(-0.6, 0.6) for _ in range(d)] for _ in range(d)])
        matrix = np.eye(d) + ("anisotropy" in self) * root @ root.T
        return sympy.Matrix((self.number(0.3, 6) * matrix).round(4))

    def gradient(self, formula: sympy.Expr) -> sympy.Matrix:
        """By the problem's coordinates."""
        return sympy.Matrix([formula.diff(axis) for axis in self.axes])

    def divergence(self, vector: sympy.Matrix) -> sympy.Expr:
        """That in the body, which around an axis is the solid."""
        plain = sum(entry.diff(axis) for entry, axis in zip(vector, self.axes, strict=True))
        return plain + vector[0] / self.axes[0] if self.is_axisymmetric else plain

    def at(self, formula: sympy.Expr, points: Array) -> Array:
        """The values (n,) at `points` (n, d) of the script."""
        return sympy.lambdify(self.axes, formula)(*(self.scale * points).T) + np.zeros(len(points))

    def distance(self, centre: Sequence[float] | Array) -> sympy.Expr:
        """That from a point, in the script's units."""
        return sympy.sqrt(
            sum((own - float(at)) ** 2 for own, at in zip(self.place, centre, strict=True))
        )

    def name_facets(self, name: str, vanishing: sympy.Expr) -> None:
        """A group of the curves or surfaces on which a formula vanishes."""
        self.groups[name] = {f"{self.facet_kind.lower()}s": f"abs({written(vanishing)}) < 1e-5"}

    def name_region(self, name: str, negative: sympy.Expr) -> None:
        """A region in which a formula is not positive."""
        self.groups[name] = {f"{self.kind.lower()}s": f"{written(negative)} < 1e-5"}

    def set(self, term: str, region: str, value: Any) -> None:
        """One term of the equation on one region."""
        self.equation.setdefault(term, {})[region] = written(value)

    def ask(self, name: str, output: Any, truth: float, lengths: int = 0) -> None:
        """An output whose size goes with this power of the scale."""
        self._outputs[name] = output
        self.expect(name, truth, lengths)

    def ask_for_matrix(self, name: str, output: Any) -> None:
        """An output whose entries are `expect`ed one by one."""
        self._outputs[name] = output

    def expect(self, name: str, truth: float, lengths: int = 0) -> None:
        """The `truth` of an output."""
        self._units[name] = self.scale**lengths
        self._truths[name] = Estimate(float(truth), _SLACK * max(abs(truth), self._units[name]))

    def probe(self, name: str, value: sympy.Expr, places: Sequence[Array]) -> None:
        """The `value` at the first of one or two `places` of the script, less that at the other."""
        weights = [1, -1][: len(places)]
        for number, position in enumerate(places):
            self.mark(f"{name}_{number}", position)
        by_point = {f"{name}_{number}": weight for number, weight in enumerate(weights)}
        self.ask(name, {"point": by_point}, float(self.at(value, np.array(places)) @ weights))

    def mark(self, name: str, position: Iterable[float]) -> None:
        """A physical point, which is no part of the mesh."""
        self.script.append(f"p = newp; Point(p) = {{{listed(position)}}};")
        self.script.append(f'Physical Point("{name}") = {{p}};')

    def variant(self, size: float) -> Variant:
        """The two files, for a mesh of about this `size`."""
        name = f"seed_{self.seed}"
        if "formula" in self:
            first, (value, _) = next(iter(self._truths.items()))
            unit = self._units[first]
            self.ask(
                "formula", {"formula": f"hypot({first}/{unit!r}, 1)"}, np.hypot(value / unit, 1)
            )
        rtol = self.random.choice([1e-2, 3e-3] if self.dimension == 3 else [1e-4, 1e-6, 1e-7])
        atol = float(f"{0.2 * rtol * min(self._units.values()):.1g}")
        self.script.append(f"Mesh.MeshSizeMax = {size * (0.6 if 'fine' in self else 1)};")
        self.script.append(f"Mesh.ElementOrder = {2 if 'second_order' in self else 1};")
        document = {
            "mesh": f"{name}.geo",
            "scale": self.scale,
            "coordinates": "axisymmetric" if self.is_axisymmetric else "cartesian",
            "groups": self.groups,
            "equation": self.equation,
            "boundary": self.boundary,
            "outputs": self._outputs,
        }
        lines = [f"Features: {', '.join(sorted(self.features))}.", "expect: guaranteed"]
        lines.append(f"run: --rtol {rtol:g} --atol {atol:g}")
        lines += [f"true: {key} = {v!r} +- {slack:.2g}" for key, (v, slack) in self._truths.items()]
        text = "".join(f"# {line}\n" for line in lines) + yaml.safe_dump(document, sort_keys=False)
        script = "\n".join(self.script) + "\n"
        return Variant(name, script, text, rtol, atol, self._units, self._truths)
