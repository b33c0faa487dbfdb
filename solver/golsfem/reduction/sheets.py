"""A trace on an inner group, as `volume` and `gradient` weights on the cells beside it.

If J . n is the weight on a cell's facet F and zero on its others, then <weight, u>_F is
(div J, u) + (J, grad u).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.rewriting import compose
from golsfem.expressions.tree import ZERO, Expression, apply, coordinate
from golsfem.mesh.cuts import inner_sides, neighbours
from golsfem.mesh.nesting import holders
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.output import Sheet
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.checks.traces import check_traces
from golsfem.reduction.curves import PullBack
from golsfem.reduction.kernels import affine, inner, times, total
from golsfem.reduction.relabel import split

# J, and J_r / r if that is known to be regular on the axis.
_Carrier = tuple[list[Expression], Expression | None]


def spread_sheets(
    whole: TrueShape,
    is_cut: Flags,
    mesh: Mesh,
    systems: Sequence[FirstOrderSystem],
    sheets: Sequence[Sheet],
    offset: Field,
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """The plain `mesh` and `systems`, with the adjoint's share of the `sheets`.

    Those lie in the `whole` shape. Where a facet (F,) of that `is_cut`, u may differ on its sides.
    """
    uncut, charts, is_revolved = whole
    pull = PullBack(charts) if charts else None
    carriers = defaultdict(list)
    for sheet in sheets:
        sides, cells = inner_sides(uncut, uncut.boundary_groups[sheet.group])
        for pair in zip(cells.T.tolist(), sides.T.tolist(), strict=True):
            facets = [_Facet(uncut, *x, is_revolved) for x in zip(*pair, strict=True)]
            weight = sheet.weight
            number = uncut.facets.of_cells[pair[1][0], pair[0][0]]
            if not is_cut[number]:  # u is continuous, so the easier side will do
                facets = [min(facets, key=lambda x: (not x.cells(mesh), x.is_curved))]
                weight += weight
            for facet in facets:
                for member, carrier in facet.carriers(mesh, weight, pull):
                    carriers[member].append(carrier)
    kinds, members = np.zeros_like(uncut.regions), list(carriers)
    kinds[members] = 1 + np.arange(len(members))
    if mesh.cell_count > uncut.cell_count:
        kinds = kinds[holders(mesh, uncut)[0]]
    labels = split(mesh, kinds, np.zeros_like(mesh.boundary.parts))

    def weighted(data: Coefficients, kind: int) -> Coefficients:
        for carrier in carriers[members[kind - 1]] if kind else ():
            data = _with_carrier(data, carrier, offset, sheets[0].weight.key)
        return data

    before = [labels.apply(system) for system in systems]
    after = [before[0], labels.apply(systems[1], weighted)]
    check_traces(whole, sheets, labels.mesh, before, after, float(offset.entries[0].value))
    return labels.mesh, after


def _with_carrier(data: Coefficients, carrier: _Carrier, offset: Field, key: str) -> Coefficients:
    (vector, radial), geometry = carrier, data.geometry
    if radial is None and geometry.weight and geometry.weight_slope:
        along = inner(vector, geometry.weight_slope.entries)
        radial = apply("/", along, geometry.weight.entries[0])
    volume = Field((total(*map(derivative, vector, range(len(vector))), radial or ZERO),), key=key)
    return replace(
        data,
        source=data.source + volume,
        flux_source=data.flux_source + -Field(tuple(vector), (len(vector),), key),
        known=data.known + volume * offset,
    )


class _Facet:
    """The facet `side` of a `cell` of the uncut `mesh`."""

    def __init__(self, mesh: Mesh, cell: int, side: int, is_revolved: bool) -> None:
        self._mesh, self._cell, self._side = mesh, cell, side
        self._corners = mesh.points[mesh.corners[:, cell]]
        self._on_axis = (self._corners[:, 0] == 0) & is_revolved
        self.is_curved = mesh.charts is not None and bool(mesh.charts[cell] >= 0)

    def cells(self, cut: Mesh) -> list[int]:
        """Those on which J lives, or none if there is no closed form for it."""
        on_axis, charts = self._on_axis, self._mesh.charts
        if not on_axis.any():
            return [self._cell]
        cells = [self._cell] if on_axis[self._side] else self._sector(int(on_axis.argmax()), cut)
        return [] if charts is not None and (charts[cells] >= 0).any() else cells

    def carriers(
        self, cut: Mesh, weight: Field, pull: PullBack | None
    ) -> Iterator[tuple[int, _Carrier]]:
        """J by cell: the weight times the Raviart–Thomas field of the facet."""
        mesh, corners, on_axis = self._mesh, self._corners, self._on_axis
        if not (cells := self.cells(cut)):
            raise InputError(
                f"this inner group comes to the axis near {place(corners[on_axis][0])} in a curved "
                "cell, at a cut or at a corner, for which golsfem has no closed form; take the "
                "mean over a thin region", weight.key,
            )  # fmt: skip
        slope, apex = mesh.gradients(np.array([self._cell]))[self._side, :, 0], corners[self._side]
        steepness, ends = float(np.linalg.norm(slope)), np.delete(corners, self._side, axis=0)
        normal, (density,) = -slope / steepness, weight.entries
        is_tapered = on_axis.any() and not on_axis[self._side]
        if pull and self.is_curved:
            (density,) = pull.on_facet(weight, normal.tolist()).entries
        elif not is_tapered:  # the weight need not be defined off the facet
            hat = affine(mesh, self._cell, 1.0 * (np.arange(len(corners)) == self._side))
            shifts = enumerate((ends.mean(axis=0) - apex).tolist())
            density = compose(density, [total(coordinate(i), times(x, hat)) for i, x in shifts])
        scaled = times(density, steepness)
        vector = [times(scaled, apply("-", coordinate(i), x)) for i, x in enumerate(apex.tolist())]
        if not is_tapered:
            yield self._cell, (vector, scaled if on_axis.any() else None)
            return
        # J_r must vanish on the axis. So the share of the end that lies there is carried along it.
        reach = 1 / ends[:, 0].max()
        tapered = [times(x, coordinate(0), reach) for x in vector]
        yield self._cell, (tapered, times(vector[0], reach))
        for cell in cells:
            is_end = (mesh.points[mesh.corners[:, cell]] == corners[on_axis]).all(axis=1)
            along = times(density, affine(mesh, cell, 1.0 * is_end), 1 / normal[1])
            yield cell, ([ZERO, along], ZERO)

    def _sector(self, end: int, cut: Mesh) -> list[int]:
        """The cells at the corner `end` from the facet to the axis. Empty if a cut is there."""
        mesh, across = self._mesh, neighbours(self._mesh)
        node, ahead = mesh.corners[[end, self._side], self._cell]
        cells = [self._cell]
        while mesh.points[ahead, 0]:
            behind = np.isin(mesh.corners[:, cells[-1]], [node, ahead]).argmin()
            if (cell := int(across[behind, cells[-1]])) < 0:
                return []
            cells.append(cell)
            (ahead,) = np.setdiff1d(mesh.corners[:, cell], [node, ahead])
        return cells if (cut.points == mesh.points[node]).all(axis=1).sum() == 1 else []
