"""A trace on an inner group, as `volume` and `gradient` weights on the cells beside it.

If J . n is the weight on a cell's facet F and zero on its others, then <weight, u>_F is
(div J, u) + (J, grad u).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.rewriting import compose
from golsfem.expressions.tree import ZERO, Expression, apply, coordinate
from golsfem.mesh.building.cuts import inner_sides, neighbours
from golsfem.mesh.search.locate import locate
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients
from golsfem.reduction.curved.pull_back import PullBack
from golsfem.reduction.offset import as_field
from golsfem.reduction.relabel import split
from golsfem.reduction.singular.functions import affine, inner, offsets_from, times, total
from golsfem.reduction.sizes import stated_shape
from golsfem.reduction.stage import Stage


class _Carrier(NamedTuple):
    """The field J on one cell, which carries a trace into it."""

    vector: list[Expression]
    radial: Expression | None  # J_r / r, if that is known to be regular on the axis


def spread_interface_traces(stage: Stage) -> Stage:
    """Give the adjoint weights in the cells beside an interface, in place of a trace on it."""
    interface_traces = stage.output.interface_traces
    if not interface_traces:
        return stage
    mesh = stage.mesh
    offset = as_field(stage.offset)
    whole = stated_shape(stage.stated, stage.shape, uncut=True)
    uncut = whole.mesh
    carriers = _carriers_by_cell(stage, whole)
    kinds = np.zeros_like(uncut.regions)
    members = list(carriers)
    kinds[members] = 1 + np.arange(len(members))
    if mesh.cell_count > uncut.cell_count:
        centres = mesh.cell_vertices().mean(axis=1)
        parents = locate(uncut, centres)
        if (is_lost := (parents < 0) & (centres[1] < stage.exterior.horizon)).any():
            raise CheckError(f"a cut has moved the cell at {mesh.place(is_lost.argmax())}")
        kinds = np.append(kinds, 0)[parents]
    labels = split(mesh, kinds, np.zeros_like(mesh.boundary.parts))

    def weighted(data: Coefficients, kind: int) -> Coefficients:
        for carrier in carriers[members[kind - 1]] if kind else ():
            data = _with_carrier(data, carrier, offset, interface_traces[0].weight.key)
        return data

    systems = [labels.apply(stage.systems[0]), labels.apply(stage.systems[1], weighted)]
    return replace(stage, mesh=labels.mesh, systems=systems)


def _carriers_by_cell(stage: Stage, whole: TrueShape) -> dict[int, list[_Carrier]]:
    """The fields J of all the output's inner traces, by the cell of the uncut shape `whole`."""
    is_cut = stage.stated.domain.cut_facets(stage.shape)  # there, u may differ on the two sides
    uncut = whole.mesh
    pull = PullBack(whole.element_maps) if whole.element_maps else None
    carriers = defaultdict(list)
    for trace_term in stage.output.interface_traces:
        sides, cells = inner_sides(uncut, uncut.boundary_groups[trace_term.group])
        for two_cells, two_sides in zip(cells.T.tolist(), sides.T.tolist(), strict=True):
            facets = [
                _Facet(uncut, cell, side, whole.is_axisymmetric)
                for cell, side in zip(two_cells, two_sides, strict=True)
            ]
            weight = trace_term.weight
            number = uncut.facets.of_cells[two_sides[0], two_cells[0]]
            if not is_cut[number]:  # u is continuous, so the easier side will do
                easier = min(facets, key=lambda facet: facet.difficulty(stage.mesh))
                facets = [easier]
                weight += weight
            for facet in facets:
                for member, carrier in facet.carriers(stage.mesh, weight, pull):
                    carriers[member].append(carrier)
    return carriers


def _with_carrier(data: Coefficients, carrier: _Carrier, offset: Field, key: str) -> Coefficients:
    """The adjoint's `data` with the `volume` weight div J and the `gradient` weight J added."""
    vector, radial = carrier
    geometry = data.geometry
    if radial is None and geometry.weight and geometry.weight_slope:
        along = inner(vector, geometry.weight_slope.entries)
        radial = apply("/", along, geometry.weight.entries[0])
    partials = [derivative(entry, axis) for axis, entry in enumerate(vector)]
    volume = Field((total(*partials, radial or ZERO),), key=key)
    return replace(
        data,
        source=data.source + volume,
        flux_source=data.flux_source + -Field(tuple(vector), (len(vector),), key),
        known=data.known + volume * offset,
    )


class _Facet:
    """The facet `side` of a `cell` of the uncut `mesh`."""

    def __init__(self, mesh: Mesh, cell: int, side: int, is_revolved: bool) -> None:
        self._mesh = mesh
        self._cell = cell
        self._side = side
        self._corners = mesh.points[mesh.corners[:, cell]]
        self._on_axis = (self._corners[:, 0] == 0) & is_revolved
        self.is_curved = mesh.map_numbers is not None and bool(mesh.map_numbers[cell] >= 0)

    def difficulty(self, cut: Mesh) -> tuple[bool, bool]:
        """A key that puts sides with a closed form first, and among them the straight ones."""
        return not self.cells(cut), self.is_curved

    def cells(self, cut: Mesh) -> list[int]:
        """The cells on which J lives, or none if there is no closed form for it."""
        on_axis = self._on_axis
        map_numbers = self._mesh.map_numbers
        if not on_axis.any():
            return [self._cell]
        cells = [self._cell] if on_axis[self._side] else self._sector(int(on_axis.argmax()), cut)
        is_any_curved = map_numbers is not None and (map_numbers[cells] >= 0).any()
        return [] if is_any_curved else cells

    def carriers(
        self, cut: Mesh, weight: Field, pull: PullBack | None
    ) -> Iterator[tuple[int, _Carrier]]:
        """J by cell: the weight times the Raviart–Thomas field of the facet."""
        mesh = self._mesh
        corners = self._corners
        on_axis = self._on_axis
        cells = self.cells(cut)
        if not cells:
            raise InputError(
                f"this inner group comes to the axis near {place(corners[on_axis][0])} in a curved "
                "cell, at a cut or at a corner, for which golsfem has no closed form; take the "
                "mean over a thin region",
                weight.key,
            )
        slope = mesh.gradients(np.array([self._cell]))[self._side, :, 0]
        apex = corners[self._side]
        steepness = float(np.linalg.norm(slope))
        ends = np.delete(corners, self._side, axis=0)
        normal = -slope / steepness
        (density,) = weight.entries
        is_tapered = on_axis.any() and not on_axis[self._side]
        if pull and self.is_curved:
            (density,) = pull.on_facet(weight, normal.tolist()).entries
        elif not is_tapered:  # the weight need not be defined off the facet
            hat = affine(mesh, self._cell, 1.0 * (np.arange(len(corners)) == self._side))
            to_facet = (ends.mean(axis=0) - apex).tolist()
            projection = [
                total(coordinate(axis), times(shift, hat)) for axis, shift in enumerate(to_facet)
            ]
            density = compose(density, projection)
        scaled = times(density, steepness)
        vector = [times(scaled, offset) for offset in offsets_from(apex)]
        if not is_tapered:
            yield self._cell, _Carrier(vector, scaled if on_axis.any() else None)
            return
        # J_r must vanish on the axis. So the share of the end that lies there is carried along it.
        inverse_radius = 1 / ends[:, 0].max()
        tapered = [times(entry, coordinate(0), inverse_radius) for entry in vector]
        yield self._cell, _Carrier(tapered, times(vector[0], inverse_radius))
        for cell in cells:
            is_end = (mesh.points[mesh.corners[:, cell]] == corners[on_axis]).all(axis=1)
            along = times(density, affine(mesh, cell, 1.0 * is_end), 1 / normal[1])
            yield cell, _Carrier([ZERO, along], ZERO)

    def _sector(self, end: int, cut: Mesh) -> list[int]:
        """The cells at the corner `end` from the facet to the axis. Empty if a cut is there."""
        mesh = self._mesh
        across = neighbours(self._mesh)
        node, ahead = mesh.corners[[end, self._side], self._cell]
        cells = [self._cell]
        while mesh.points[ahead, 0]:
            behind = np.isin(mesh.corners[:, cells[-1]], [node, ahead]).argmin()
            cell = int(across[behind, cells[-1]])
            if cell < 0:
                return []
            cells.append(cell)
            (ahead,) = np.setdiff1d(mesh.corners[:, cell], [node, ahead])
        copies = (cut.points == mesh.points[node]).all(axis=1).sum()
        return cells if copies == 1 else []
