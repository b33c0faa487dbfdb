"""A periodic problem: a manufactured solution, or else the effective tensor of an array."""

from itertools import product

import numpy as np
import sympy

from benchmarks.front_door.cases import Variant
from benchmarks.front_door.formulas import Array
from benchmarks.front_door.seams.cell import SIDES, Cell
from benchmarks.front_door.seams.multipoles import effective_tensor
from benchmarks.front_door.seams.sheet import Sheet, written

_GAUSS_POINTS = 48


def periodic_problem(sheet: Sheet) -> Variant:
    """The two files for the features of the `sheet`."""
    cell = Cell(sheet)
    cell.draw()
    for axis in cell.joined:
        low, high = SIDES[axis]
        sheet.boundary[high] = {"periodic": low}
    if "effective" in sheet:
        _ask_for_tensor(sheet, cell)
    else:
        _Manufactured(sheet, cell).ask()
    return sheet.variant(0.3 if sheet.dimension == 2 else 0.45)


def _ask_for_tensor(sheet: Sheet, cell: Cell) -> None:
    host = sheet.number(0.5, 3)
    ratio = 0.0 if "hole" in sheet else sheet.number(0.1, 20)
    resistance = sheet.number(0.02, 0.3) * ("joint" in sheet)
    levels = [cell.level(centre) for centre in cell.grains]
    sheet.name_region("grain", sympy.Min(*levels))
    sheet.set("diffusion", "host", host)
    sheet.set("diffusion", "grain", host * ratio)
    if "floating" in sheet:
        sheet.boundary["grain"] = "floating"
    if resistance:
        sheet.name_facets("rim", sympy.Min(*levels))
        sheet.boundary["rim"] = {"contact": host / resistance / sheet.scale}

    def contrast(orders: Array) -> Array:
        seen = ratio / (1 + orders * ratio * resistance / cell.radius)
        return np.ones(len(orders)) if "floating" in sheet else (seen - 1) / (seen + 1)

    truths = host * effective_tensor(cell.basis, cell.radius, contrast)
    sheet.ask_for_matrix("K", {"effective": ["x", "y"]})
    for (i, row), (j, column) in product(enumerate("xy"), repeat=2):
        sheet.expect(f"K[{row},{column}]", truths[i, j])


def _gauss(count: int) -> tuple[Array, Array]:
    """Points (n, count) and weights (n,) in the unit box of this many dimensions."""
    points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    grid = np.array(list(product((points + 1) / 2, repeat=count)))
    return grid, np.prod(list(product(weights / 2, repeat=count)), axis=1)


class _Manufactured:
    """u is steps times phases, plus a wave. The flux s is a periodic multiple of -grad u."""

    def __init__(self, sheet: Sheet, cell: Cell) -> None:
        self._sheet = sheet
        self._cell = cell
        steps = [sheet.number(-2, 2) * ("steps" in sheet) for _ in cell.phases]
        self._value = sum(step * phase for step, phase in zip(steps, cell.phases, strict=True))
        self._value += 2 + self._wave()
        # In 3D, products of waves would only cost time.
        self._flux = -(1 + 0.3 * (sheet.dimension == 2) * self._wave()) * sheet.gradient(
            self._value
        )
        for axis in cell.joined:
            sheet.boundary[SIDES[axis][1]]["step"] = steps[axis]
        self._reaction = ("reaction" in sheet) * sheet.number(0.5, 9) / sheet.scale**2
        speeds = [("convection" in sheet) * sheet.number(-2, 2) for _ in cell.phases]
        speeds[0] *= "walls" not in sheet
        self._convection = sympy.Matrix(np.array(speeds) @ cell.basis / sheet.scale)
        self._fill("host", self._value)
        self._is_fixed = bool(self._reaction) or "walls" in sheet
        for number, centre in enumerate(cell.grains):
            self._add_grain(f"grain{number}", centre)
        if "walls" in sheet:
            sheet.boundary["west"] = {"dirichlet": written(self._value)}
            slope = sheet.gradient(cell.phases[0])
            sheet.boundary["east"] = self._robin(slope / sympy.sqrt(slope.dot(slope)))

    def _wave(self) -> sympy.Expr:
        sheet = self._sheet
        orders = [
            sheet.random.choice([-1, 0, 1]) * (sheet.dimension == 2) for _ in self._cell.phases
        ]
        orders[self._cell.joined[0]] = 1
        phase = sum(order * own for order, own in zip(orders, self._cell.phases, strict=True))
        return 0.5 * sympy.sin(2 * sympy.pi * phase + sheet.number(0, 6))

    def _fill(self, region: str, value: sympy.Expr, tensor: sympy.Matrix | None = None) -> None:
        """The data of a region in which u has this `value`."""
        sheet = self._sheet
        tensor = sheet.tensor() if tensor is None else tensor
        slope = sheet.gradient(value)
        losses = self._reaction * value + self._convection.dot(slope)
        sheet.set("diffusion", region, tensor if "anisotropy" in sheet else tensor[0, 0])
        sheet.set("source", region, sheet.divergence(self._flux) + losses)
        sheet.set("flux_source", region, -self._flux - tensor * slope)
        sheet.set("reaction", region, self._reaction)
        sheet.set("convection", region, self._convection)

    def _robin(self, normal: sympy.Matrix) -> dict[str, dict[str, str]]:
        film = 3 / self._sheet.scale
        ambient = self._value - self._flux.dot(normal) / film
        return {"robin": {"coefficient": written(film), "ambient": written(ambient)}}

    def _add_grain(self, name: str, centre: Array) -> None:
        sheet = self._sheet
        level = self._cell.level(centre)
        outwards = (sheet.place - sympy.Matrix(centre)) / self._cell.radius
        sheet.name_region(name, level)
        if name == "grain0":
            self._grain_tensor = sheet.tensor()
            self._kind = sheet.random.choice(["dirichlet", "robin", "neumann"])
        if "hole" in sheet:
            sheet.name_facets(f"{name}_rim", level)
            sheet.set("diffusion", name, 0)
            self._is_fixed |= self._kind != "neumann"
            sheet.boundary[f"{name}_rim"] = {
                "dirichlet": {"dirichlet": written(self._value)},
                "robin": self._robin(-outwards),
                "neumann": {"neumann": written(-self._flux.dot(outwards))},
            }[self._kind]
        elif "joint" in sheet:
            conductance = 4 / sheet.scale
            sheet.name_facets(f"{name}_rim", level)
            sheet.boundary[f"{name}_rim"] = {"contact": conductance}
            self._fill(
                name, self._value + self._flux.dot(outwards) / conductance, self._grain_tensor
            )
        else:
            self._fill(name, self._value, self._grain_tensor)

    def ask(self) -> None:
        """The outputs. Where a constant is free, they are differences."""
        sheet = self._sheet
        lengths = sheet.dimension + sheet.is_axisymmetric
        axis = sheet.random.choice(self._cell.joined)
        low, high = SIDES[axis]
        for name in ("point", "point_on_seam"):
            if name in sheet:
                places = [self._in_host(axis if name == "point_on_seam" else None)]
                places += [] if self._is_fixed else [self._in_host(None)]
                sheet.probe(name, self._value, places)
        wave = sympy.cos(2 * sympy.pi * self._cell.phases[self._cell.joined[0]])
        if "volume" in sheet:
            truth = self._integral(wave * self._value, None)
            sheet.ask("volume", {"volume": written(wave)}, truth, lengths)
        if "side_trace" in sheet:
            truth = self._integral(self._value, axis, 1) * (1 + self._is_fixed)
            truth -= self._integral(self._value, axis, 0)
            sheet.ask(
                "side_trace", {"trace": {high: 1 + self._is_fixed, low: -1}}, truth, lengths - 1
            )
        if "side_flux" in sheet:
            slope = sheet.gradient(self._cell.phases[axis])
            truth = self._integral(self._flux.dot(slope) / sympy.sqrt(slope.dot(slope)), axis, 1)
            sheet.ask("side_flux", {"flux": {high: 1}}, truth, lengths - 2)
        if "transfer" in sheet:
            self._ask_for_transfer()

    def _in_host(self, axis: int | None) -> Array:
        """A point (d,) clear of the grains, which lies on a side of this `axis` if there is one."""
        sheet = self._sheet
        cell = self._cell
        while True:
            phases = np.array([sheet.number(0.03, 0.97) for _ in cell.phases])
            for other in cell.joined if axis is not None else ():
                if other == axis or sheet.random.random() < 0.3:
                    phases[other] = sheet.random.choice([0, 1])
            point = cell.points(phases[None])
            if all(sheet.at(cell.level(centre), point)[0] > 0.03 for centre in cell.grains):
                return point[0]

    def _integral(self, density: sympy.Expr, axis: int | None, end: float = 0) -> float:
        """That over the cell, or else over one `end` of an `axis`."""
        sheet = self._sheet
        phases, weights = _gauss(sheet.dimension - (axis is not None))
        slopes = self._cell.phases.jacobian(sheet.axes)
        density /= abs(slopes.det(method="berkowitz"))
        if axis is not None:
            phases = np.insert(phases, axis, end, axis=1)
            density *= sympy.sqrt(slopes[axis, :].dot(slopes[axis, :]))
        if sheet.is_axisymmetric:
            density *= 2 * sympy.pi * sheet.axes[0]
        return float(sheet.at(density, self._cell.points(phases)) @ weights)

    def _ask_for_transfer(self) -> None:
        """From all pieces of the grain to the host, which is the flux out of one whole grain."""
        sheet = self._sheet
        cell = self._cell
        d = sheet.dimension
        grid, weights = _gauss(d - 1)
        turn = 2 * np.pi * grid[:, 0]
        heights = 2 * grid[:, 1:] - 1
        normals = np.column_stack([np.cos(turn), np.sin(turn)])
        normals = np.hstack(
            [normals * np.sqrt(1 - (heights**2).sum(axis=1, keepdims=True)), heights]
        )
        points = cell.grains[0] + cell.radius * normals
        fluxes = np.array([sheet.at(entry, points) for entry in self._flux])
        size = 2 * (d - 1) * np.pi * (sheet.scale * cell.radius) ** (d - 1)
        sheet.name_region("grains", sympy.Min(*map(cell.level, cell.grains)))
        truth = size * (fluxes.T * normals).sum(axis=1) @ weights
        sheet.ask("transfer", {"transfer": {"from": "grains", "to": "host"}}, truth, d - 2)
