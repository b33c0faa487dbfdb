"""The two plain systems behind one output, and the way back to the user's shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors, dot
from golsfem.errors import InputError
from golsfem.mesh.charts import Charts
from golsfem.mesh.simplicial import Mesh, Shape
from golsfem.problem.definition import Definition
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.curves import straighten
from golsfem.reduction.offset import as_field, find_offset, shifted
from golsfem.reduction.revolution import revolve


@dataclass(frozen=True)
class Plain:
    """A primal and an adjoint system on a straight `mesh`.

    The user's u is `offset` plus the primal potential, and `charts` bend the mesh into the user's
    shape.
    """

    mesh: Mesh
    systems: Sequence[FirstOrderSystem]
    offset: float
    balance_weight: float | None
    charts: Charts | None

    @property
    def limit(self) -> str:
        """What keeps the interval from ever closing."""
        if self.charts is None or self.charts.gaps.max() < 1e-14 * self.mesh.extent:
            return "rounding"
        return f"the fit of the curved shape (to within {self.charts.gaps.max():.1g})"

    def _sites(self, mesh: Mesh, cells: Integers, points: Floats) -> Floats:
        assert mesh.charts is not None
        return np.vstack([points.T, mesh.charts[cells]])[:, None]

    def positions(self, mesh: Mesh, cells: Integers, points: Floats) -> Floats:
        """Where `points` (n, d) of the straight `cells` (n,) of a refinement truly are."""
        return (
            points
            if self.charts is None
            else self.charts.positions(self._sites(mesh, cells, points))[:, 0].T
        )

    def fluxes(self, mesh: Mesh, cells: Integers, points: Floats, vectors: Floats) -> Floats:
        """The true fluxes (n, d) that `vectors` (n, d) at such points stand for."""
        if self.charts is None:
            return vectors
        jacobians = self.charts.jacobians(self._sites(mesh, cells, points))[:, :, 0]
        return (dot(jacobians.swapaxes(0, 1), vectors.T) / cofactors(jacobians)[1]).T

    def true_mesh(self, mesh: Mesh) -> Mesh:
        """A refinement with its nodes in their true positions."""
        if self.charts is None or mesh.charts is None:
            return mesh
        owners = np.empty(mesh.node_count, dtype=np.intp)
        owners[mesh.corners] = np.arange(mesh.cell_count)
        points = self.positions(mesh, owners, mesh.points)
        # On a tiny cell, differences of positions have no digits left.
        edges = np.moveaxis(points[mesh.corners[1:]] - points[mesh.corners[0]], 1, 2)
        is_tiny = np.abs(mesh.spans).max(axis=(0, 1)) < 1e-7 * np.abs(points).max()
        spans = np.where(is_tiny | (mesh.charts < 0), mesh.spans, edges)
        return replace(mesh, points=points, spans=spans, charts=None)


def reduce_problem(problem: Definition, output: str | None, on_polygon: bool = False) -> Plain:
    """Reduce a problem and one of its outputs: on the shape that it asks for, or `on_polygon`."""
    if not isinstance(problem, Definition):
        raise InputError("expected a Problem; load_problem() reads one from a file")
    shape = None if on_polygon else problem.shape
    offset = find_offset(problem.mesh, problem.primal)
    primal = shifted(problem.primal, as_field(offset)) if offset else problem.primal
    adjoint = problem.weights(output).adjoint(primal, as_field(offset))
    mesh, systems = reduce_geometry(problem, shape, [primal, adjoint])
    return Plain(mesh, systems, offset, problem.balance_weight, shape.charts if shape else None)


def reduce_geometry(
    problem: Definition, shape: Shape | None, systems: list[FirstOrderSystem]
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """Systems on the problem's labels, as plain ones on a straight mesh."""
    mesh = shape.mesh if shape else problem.mesh
    if problem.is_axisymmetric:
        mesh, systems = revolve(mesh, shape.charts if shape else None, systems)
    return straighten(mesh, shape.charts, systems) if shape else (mesh, systems)
