"""The files under results/, read on demand."""

import json
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from golsfem.toolkit import Grid, read_vtk


def with_errors(table: pd.DataFrame, value: float) -> pd.DataFrame:
    """`table` with the estimator product, and the absolute error of each approximate output."""
    outputs = [name for name in ("gamma0", "gamma1", "uncorrected") if name in table]
    errors = {f"error_{name}": (table[name] - value).abs() for name in outputs}
    return table.assign(eta_product=table.eta_primal * table.eta_adjoint, **errors)


def rounded(table: pd.DataFrame, bits: int) -> pd.DataFrame:
    """`table` with only the leading `bits` of its estimators, errors and radii."""
    mantissas, exponents = np.frexp(table.filter(regex="^(eta|error|radius)"))
    return table.assign(**np.ldexp(np.round(mantissas * 2.0**bits), exponents - bits))


def unsplit(grid: Grid) -> Grid:
    """The mesh itself, where a file of a higher degree has split each cell into smaller ones."""
    cells = grid.lagrange_cells()[:, : grid.points.shape[1] + 1]
    nodes, parts = cells.max() + 1, len(grid.cells) // len(cells)
    point_data = {name: values[:nodes] for name, values in grid.point_data.items()}
    return Grid(
        grid.points[:nodes], cells, point_data, {"region": grid.cell_data["region"][::parts]}
    )


@dataclass(frozen=True)
class Run:
    """One experiment. Its tables are `rounded` to `bits`."""

    root: Path
    name: str
    bits: int = 53

    @cached_property
    def reference(self) -> dict[str, Any]:
        """The reference value as text, its routes, their spread, and further evidence."""
        return json.loads((self.root / self.name / "reference.json").read_text())

    @property
    def value(self) -> float:
        """The reference value."""
        return float(self.reference["value"])

    @cached_property
    def enclosure(self) -> dict[str, Any]:
        """The result of a solve to more digits than the paper prints."""
        return json.loads((self.root / self.name / "enclosure.json").read_text())

    def read(self, path: Path) -> pd.DataFrame:
        """A table of this experiment's estimators and outputs, with the outputs' errors."""
        return rounded(with_errors(pd.read_csv(path), self.value), self.bits)

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each level."""
        return self.read(self.root / self.name / "history.csv")

    @property
    def dimension(self) -> int:
        """d, from the count of unknowns: in 2D, Euler's formula gives N + M edges, less a few."""
        last, p = self.history.iloc[-1], self.degree
        edges, inner = last.nodes + last.cells, (p - 1) * (3 * p - 2) // 2
        return (
            3 if last.dofs > 1.05 * (last.nodes + (2 * p - 1) * edges + inner * last.cells) else 2
        )

    @property
    def degree(self) -> int:
        """p, the degree of the potentials."""
        return int(self.history.degree.iloc[-1])

    @property
    def rate(self) -> Fraction:
        """p / d: at best the fields converge as N^-rate, and the outputs twice as fast."""
        return Fraction(self.degree, self.dimension)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """A row for each level, with the radius and the error of the centre."""
        table = pd.read_csv(self.root / self.name / "intervals.csv")
        radius, error = (table.upper - table.lower) / 2, (table.value - self.value).abs()
        return rounded(table.assign(radius=radius, error=error), self.bits)

    @cached_property
    def fields(self) -> Grid:
        """The last mesh and its fields."""
        return read_vtk(self.root / self.name / "fields.vtu")

    @cached_property
    def mesh(self) -> Grid:
        """The last mesh."""
        return unsplit(self.fields)

    @cached_property
    def early(self) -> Grid:
        """A mesh that is coarse enough to print."""
        return unsplit(read_vtk(self.root / self.name / "early.vtu"))

    def comparison(self, study: str) -> dict[Any, pd.DataFrame]:
        """The histories of the study "marking" or "theta", by the setting that it varies."""
        table = self.read(self.root / "comparison" / self.name / "histories.csv")
        return dict(iter(table[table.study == study].groupby(study, sort=False)))


@dataclass(frozen=True)
class Results:
    """A results folder, indexed by experiment."""

    root: Path
    bits: int = 53

    def __getitem__(self, name: str) -> Run:
        return Run(self.root, name, self.bits)

    def two_meshes(self) -> pd.DataFrame:
        """A row for each pair of mesh sizes h and H."""
        return self["interface"].read(self.root / "two_meshes" / "pairs.csv")

    def uniform_lshape(self) -> pd.DataFrame:
        """The history of the L-shape under uniform refinement."""
        return self["lshape_j1"].read(self.root / "comparison" / "uniform.csv")

    def primal_only_lshape(self) -> Grid:
        """The last mesh of the L-shape under primal-only marking."""
        return read_vtk(self.root / "comparison" / "primal_only.vtu")
