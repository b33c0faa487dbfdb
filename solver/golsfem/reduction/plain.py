"""The two plain systems behind one output, and the way back to the user's shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, by_label, cofactors, dot
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError
from golsfem.expressions.tree import evaluate
from golsfem.mesh.charts import Charts
from golsfem.mesh.simplicial import Mesh, Shape
from golsfem.problem.definition import Definition
from golsfem.problem.output import Output
from golsfem.problem.system import FirstOrderSystem
from golsfem.problem.validation import check_data
from golsfem.reduction.checks.pointwise import PointwiseCheck
from golsfem.reduction.curves import straighten
from golsfem.reduction.gauge import fix_gauge
from golsfem.reduction.means import spread_means
from golsfem.reduction.offset import as_field, find_offset, shifted
from golsfem.reduction.placing import place_point
from golsfem.reduction.points import reduce_points
from golsfem.reduction.revolution import revolve
from golsfem.reduction.seams import ON_INTERFACE, open_seam
from golsfem.reduction.sheets import spread_sheets
from golsfem.reduction.singularities import Singularities
from golsfem.reduction.sizes import true_shape
from golsfem.reduction.ties import settle_ties

_ON_POLE = 1e-6  # of a cell's size
_OFF_POLE = 0.1


@dataclass(frozen=True)
class Plain:
    """A primal and an adjoint system on a straight `mesh`.

    The user's u is `offset` plus the primal potential, and `charts` bend the mesh into the user's
    shape. If it `is_singular`, the regions' geometries say what else was taken off.
    """

    mesh: Mesh
    systems: Sequence[FirstOrderSystem]
    offset: float
    balance_weight: float | None
    charts: Charts | None
    is_singular: bool = False
    poles: tuple[Floats, ...] = ()  # the straight positions (d,) of the singular points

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

    def singular(self, side: int, mesh: Mesh, cells: Integers, points: Floats) -> Floats:
        """What was taken off a side's potential and flux, (n, 1 + d), at such points.

        The value at a pole, or a hair beside it, is that a little way into the cell.
        """
        values = np.zeros((len(cells), 1 + mesh.dimension))
        for region, members in by_label(mesh.regions[cells]) if self.is_singular else ():
            if field := self.systems[side].regions[region].geometry.singular:
                own, spots = cells[members], points[members].T[:, None]
                beside = spots + _OFF_POLE * (
                    mesh.cell_vertices(own).mean(axis=1, keepdims=True) - spots
                )
                at, near = (
                    np.array(np.broadcast_arrays(*evaluate(field.entries, mesh.sited(x, own))))[
                        :, 0
                    ]
                    for x in (spots, beside)
                )
                poles = np.reshape(self.poles, (-1, mesh.dimension))
                gaps = np.abs(points[members, None] - poles).max(axis=2).min(axis=1, initial=np.inf)
                hair = _ON_POLE * np.abs(mesh.spans[..., own]).max(axis=(0, 1))
                is_pole = gaps <= hair + 4 * EPSILON * np.abs(mesh.points).max()
                values[members] = np.nan_to_num(np.where(is_pole, near, at), posinf=0, neginf=0).T
        return values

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
    shape = None if on_polygon else problem.shape
    charts = shape.charts if shape else None
    terms = spread_means(problem, problem.weights(output), shape)
    offset = find_offset(problem.mesh, problem.primal)
    mesh, systems = _on_straight_cells(problem, shape, terms, offset)
    mesh, systems = settle_ties(TrueShape(mesh, charts), systems)
    if terms.sheets:
        whole = true_shape(problem, shape, uncut=True)
        is_cut = problem.layout.cut_facets(shape)
        mesh, systems = spread_sheets(whole, is_cut, mesh, systems, terms.sheets, as_field(offset))
    for system in systems:
        check_data(mesh, system)
    points = Singularities(mesh, systems, charts)
    sides = problem.sources, terms.points
    holders = [[place_point(TrueShape(mesh, charts), x).cells for x in side] for side in sides]
    loads = [
        [(int(cells[0]), float(x.strength.value)) for x, cells in zip(*both, strict=True)]
        for both in zip(sides, holders, strict=True)
    ]
    points.systems = fix_gauge(mesh, systems, loads, problem.find_output(output))
    for source, cells in zip(problem.sources, holders[0], strict=True):
        regions = set((shape.mesh if shape else problem.mesh).regions[cells].tolist())
        if regions & problem.layout.bodies.keys():
            raise InputError(
                "this lies in a region that is held or floats, which takes up all of it", source.key
            )
        if regions <= terms.drained:
            points.add_constant(source.strength)
        elif regions & terms.drained:
            raise InputError(ON_INTERFACE, source.key)
    if terms.seam:
        open_seam(points, terms.seam, problem.sources)
    reduce_points(points, *sides, as_field(offset).entries[0])
    poles = (*points.mesh.poles, *points.poles)
    return Plain(
        points.mesh, points.systems, offset, problem.balance_weight, charts, points.count > 0, poles
    )


def _on_straight_cells(
    problem: Definition, shape: Shape | None, terms: Output, offset: float
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """Both systems with the `offset` taken off, the revolution as a weight, and no curves."""
    mesh = labelled = shape.mesh if shape else problem.mesh
    charts = shape.charts if shape else None
    systems = given = [problem.primal, terms.adjoint(problem.primal)]
    if offset:
        primal = shifted(problem.primal, as_field(offset))
        systems = [primal, terms.adjoint(primal, as_field(offset))]
    if problem.is_axisymmetric:
        mesh, systems = revolve(mesh, charts, systems)
    if charts:
        mesh, systems = straighten(mesh, charts, systems)
    if systems is not given:
        true = TrueShape(mesh, charts, problem.is_axisymmetric)
        PointwiseCheck(labelled, given, true, systems, offset).run()
    return mesh, systems
