"""The files under results/, read on demand. One that is not whole raises a `DamagedError`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from golsfem.toolkit import Grid
from workflow.analysis.grading import Grading
from workflow.analysis.reading import (
    DamagedError,
    finite_number,
    read_grid,
    read_manifest,
    read_record,
    read_table,
)
from workflow.analysis.rounding import rounded_for_figures


def with_errors(table: pd.DataFrame, value: float) -> pd.DataFrame:
    """`table` with the estimator product, and the absolute error of each approximate output."""
    outputs = [name for name in ("gamma0", "gamma1", "uncorrected") if name in table]
    errors = {f"error_{name}": (table[name] - value).abs() for name in outputs}
    return table.assign(eta_product=table.eta_primal * table.eta_adjoint, **errors)


def unsplit(grid: Grid) -> Grid:
    """The mesh itself, where a file of a higher degree has split each cell into smaller ones."""
    cells = grid.lagrange_cells()[:, : grid.points.shape[1] + 1]
    nodes = cells.max() + 1
    parts = len(grid.cells) // len(cells)
    point_data = {name: values[:nodes] for name, values in grid.point_data.items()}
    return Grid(
        grid.points[:nodes], cells, point_data, {"region": grid.cell_data["region"][::parts]}
    )


@dataclass(frozen=True)
class Run:
    """One experiment. If it `is_for_figures`, its tables are rounded."""

    root: Path
    name: str
    is_for_figures: bool = False

    def _file(self, name: str) -> Path:
        return self.root / self.name / name

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return rounded_for_figures(table, self.value) if self.is_for_figures else table

    @cached_property
    def reference(self) -> dict[str, Any]:
        """The reference value as text, its routes, their spread, and further evidence."""
        path = self._file("reference.json")
        kinds = {"value": float, "routes": dict, "spread": float, "evidence": dict}
        reference = read_record(path, kinds)
        for route, value in reference["routes"].items():
            finite_number(path, route, value)
        return reference

    @property
    def value(self) -> float:
        """The reference value."""
        return float(self.reference["value"])

    def evidence(self, key: str) -> float:
        """A further number that came with the reference value."""
        return finite_number(self._file("reference.json"), key, self.reference["evidence"].get(key))

    @cached_property
    def enclosure(self) -> dict[str, Any]:
        """The result of a solve to more digits than the paper prints."""
        kinds = {"lower": float, "upper": float, "guaranteed": bool, "degree": int}
        return read_record(self._file("enclosure.json"), kinds)

    @cached_property
    def proof_verdict(self) -> dict[str, Any]:
        """What the checker says of the proof of such an interval."""
        kinds = {"status": int, "reason": str, "problem": list}
        return read_record(self._file("proof_verdict.json"), kinds)

    def read(self, path: Path) -> pd.DataFrame:
        """A table of this experiment's estimators and outputs, with the outputs' errors."""
        return self._shown(with_errors(read_table(path), self.value))

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each level."""
        return self.read(self._file("history.csv"))

    @cached_property
    def _manifest(self) -> dict[str, Any]:
        return read_manifest(self._file("history.csv"), "dimension", "degree", "nodes")

    @property
    def dimension(self) -> int:
        """d, the dimension of the mesh."""
        return self._manifest["dimension"]

    @property
    def degree(self) -> int:
        """p, the degree of the potentials."""
        return self._manifest["degree"]

    @property
    def rate(self) -> Fraction:
        """p / d: at best the fields converge as N^-rate, and the outputs twice as fast."""
        return Fraction(self.degree, self.dimension)

    @property
    def exact_sides(self) -> list[str]:
        """Those of "primal" and "adjoint" whose exact fields are known."""
        columns = self._manifest["columns"]
        return [side for side in ("primal", "adjoint") if f"error_{side}" in columns]

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """A row for each level, with the radius and the error of the centre."""
        table = read_table(self._file("intervals.csv"))
        radius = (table.upper - table.lower) / 2
        error = (table.value - self.value).abs()
        return self._shown(table.assign(radius=radius, error=error))

    @cached_property
    def fields(self) -> Grid:
        """The last mesh and its fields."""
        grid = read_grid(path := self._file("fields.vtu"))
        names = {*grid.point_data, *grid.cell_data}
        if missing := {"u", "z", "eta_primal", "eta_adjoint", "region"} - names:
            raise DamagedError(path, f"has no field {min(missing)}")
        if len(unsplit(grid).points) != self._manifest["nodes"]:
            raise DamagedError(path, "is not the mesh of the history's last level")
        return grid

    @cached_property
    def mesh(self) -> Grid:
        """The last mesh."""
        return unsplit(self.fields)

    @cached_property
    def grading(self) -> Grading:
        """Where the last mesh is fine, in 2D."""
        return Grading(self.fields)

    @cached_property
    def early(self) -> Grid:
        """A mesh that is coarse enough to print."""
        return unsplit(read_grid(self._file("early.vtu")))

    @cached_property
    def orders(self) -> pd.DataFrame:
        """A row for each degree and level of the experiment's repeats at several degrees."""
        table = self.read(self.root / "orders.csv")
        return table[table.experiment == self.name]

    @property
    def _comparisons(self) -> Path:
        return self.root / "comparison" / self.name

    @property
    def comparison_rate(self) -> Fraction:
        """2 / d: the comparisons are at the lowest order, where outputs converge as N^-rate."""
        manifest = read_manifest(self._comparisons / "histories.csv", "dimension")
        return Fraction(2, manifest["dimension"])

    def comparison(self, study: str, own_strategies: Sequence[str] = ()) -> dict[Any, pd.DataFrame]:
        """The histories of the study "marking" or "theta", by the setting that it varies."""
        table = self.read(self._comparisons / "histories.csv")
        histories = dict(iter(table[table.study == study].groupby(study, sort=False)))
        own = self._comparisons / "own"
        return histories | {name: self.read(own / f"{name}.csv") for name in own_strategies}


@dataclass(frozen=True)
class Results:
    """A results folder, indexed by experiment."""

    root: Path
    is_for_figures: bool = False
    _runs: dict[str, Run] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Run:
        return self._runs.setdefault(name, Run(self.root, name, self.is_for_figures))

    def two_meshes(self) -> pd.DataFrame:
        """A row for each pair of mesh sizes h and H."""
        return self["interface"].read(self.root / "two_meshes" / "pairs.csv")

    def uniform_lshape(self) -> pd.DataFrame:
        """The history of the L-shape under uniform refinement."""
        return self["lshape_j1"].read(self.root / "comparison" / "uniform.csv")

    @cached_property
    def primal_only_lshape(self) -> Grid:
        """The last mesh of the L-shape under primal-only marking."""
        return read_grid(self.root / "comparison" / "primal_only.vtu")
