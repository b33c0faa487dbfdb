"""A trace on an inner group, as `volume` and `gradient` weights on the cells beside it.

If J . n is the weight on a cell's facet F and zero on its others, then <weight, u>_F is
(div J, u) + (J, grad u).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ZERO, Expression, apply, coordinate
from golsfem.mesh.cuts import inner_sides, neighbours
from golsfem.mesh.nesting import holders
from golsfem.mesh.simplicial import Mesh, Shape
from golsfem.problem.fields import Field
from golsfem.problem.layout import Layout
from golsfem.problem.output import Sheet
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.curves import PullBack
from golsfem.reduction.kernels import affine, inner, times, total
from golsfem.reduction.relabel import split
from golsfem.reduction.revolution import on_the_axis

# J, and J_r / r if that is known to be regular on the axis.
_Carrier = tuple[list[Expression], Expression | None]


def spread_sheets(
    layout: Layout,
    shape: Shape | None,
    mesh: Mesh,
    systems: Sequence[FirstOrderSystem],
    sheets: Sequence[Sheet],
    offset: Field,
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """The plain `mesh` and `systems`, with the adjoint's share of the `sheets`."""
    uncut = layout.uncut(shape)
    if is_revolved := systems[0].weight_bounds is not None:
        uncut = replace(uncut, points=on_the_axis(uncut))
    pull, carriers = shape and PullBack(shape.charts), defaultdict(list)
    is_curved = np.zeros(uncut.cell_count, bool) if uncut.charts is None else uncut.charts >= 0
    for sheet in sheets:
        sides, cells = inner_sides(uncut, uncut.boundary_groups[sheet.group])
        weight = sheet.weight
        if not layout.inner_parts:  # u is continuous, so one side will do
            chosen = is_curved[cells].argmin(axis=0)[None]
            sides, cells = (np.take_along_axis(x, chosen, 0) for x in (sides, cells))
            weight += weight
        for side, cell in zip(sides.ravel().tolist(), cells.ravel().tolist(), strict=True):
            slope = uncut.gradients(np.array([cell]))[side, :, 0]
            normal, density = -slope / np.linalg.norm(slope), weight
            if pull and is_curved[cell]:
                density = pull.on_facet(weight, normal.tolist())
            found = _Facet(uncut, cell, side, normal, density.entries[0])
            for member, carrier in found.carriers(mesh, is_revolved, sheet.weight.key):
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

    return labels.mesh, [labels.apply(systems[0]), labels.apply(systems[1], weighted)]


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
    """The facet `side` of a `cell`, with its outward unit `normal` and its weight `density`."""

    def __init__(
        self, mesh: Mesh, cell: int, side: int, normal: Floats, density: Expression
    ) -> None:
        self._mesh, self._cell, self._side, self._normal = mesh, cell, side, normal
        self._corners, self._density = mesh.points[mesh.corners[:, cell]], density

    def carriers(self, cut: Mesh, is_revolved: bool, key: str) -> Iterator[tuple[int, _Carrier]]:
        """J by cell: the density times the Raviart–Thomas field of the facet."""
        apex = self._corners[self._side]
        scaled = times(self._density, 1 / ((self._corners[self._side - 1] - apex) @ self._normal))
        offsets = [apply("-", coordinate(i), x) for i, x in enumerate(apex.tolist())]
        vector, on_axis = [times(scaled, x) for x in offsets], self._corners[:, 0] == 0
        if not (is_revolved and on_axis.any()):
            yield self._cell, (vector, None)
            return
        end, mesh = self._corners[on_axis][0], self._mesh
        cells = [self._cell] if on_axis[self._side] else self._sector(int(on_axis.argmax()), cut)
        if not cells or (mesh.charts is not None and mesh.charts[cells].max() >= 0):
            raise InputError(
                f"this inner group comes to the axis near {place(end)} in a curved cell or at a "
                "cut, for which golsfem has no closed form; take the mean over a thin region", key,
            )  # fmt: skip
        if on_axis[self._side]:
            yield self._cell, (vector, scaled)
            return
        # J_r must vanish on the axis. So the share of the end that lies there is carried along it.
        reach = 1 / np.delete(self._corners, self._side, axis=0)[:, 0].max()
        tapered = [times(x, coordinate(0), reach) for x in vector]
        yield self._cell, (tapered, times(vector[0], reach))
        for cell in cells:
            hat = affine(mesh, cell, 1.0 * (mesh.points[mesh.corners[:, cell]] == end).all(axis=1))
            yield cell, ([ZERO, times(self._density, hat, 1 / self._normal[1])], ZERO)

    def _sector(self, end: int, cut: Mesh) -> list[int]:
        """The cells at the corner `end` from the facet to the axis. None if a cut is there."""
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
