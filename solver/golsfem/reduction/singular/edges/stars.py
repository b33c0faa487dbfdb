"""The cells around each corner of the edges, and the data that its lifting leaves on them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.expressions.tree import ZERO, Expression, apply, enveloped, evaluate
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.layers import Layers, leaving_edges
from golsfem.mesh.search.locate import barycentric
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.singular.edges.corners import CORE, CornerLifting
from golsfem.reduction.singular.functions import inner, polar_envelope, smooth, times, total
from golsfem.reduction.singular.remainder import matrix_entries, plus

# A star is cut down once its longest edge is so many times its shortest.
_UNEVEN = 10


def nodes_at(mesh: Mesh, points: Floats) -> Integers:
    """The nodes (n,) at these `points` (n, 3)."""
    nodes = [(mesh.points == point).all(axis=1).argmax() for point in points]
    return np.array(nodes, dtype=np.intp)


def with_own_stars(mesh: Mesh, ends: Floats) -> Mesh:
    """A refinement in which no cell holds two of the `ends` (n, 3)."""
    while (is_shared := np.isin(mesh.corners, nodes_at(mesh, ends)).sum(axis=0) > 1).any():
        mesh = refine(mesh, is_shared).fine
    return mesh.as_initial()


def with_even_stars(mesh: Mesh, nodes: Integers) -> Mesh:
    """A refinement in which the edges at each of the `nodes` have lengths of one order.

    Or else a smooth function of the direction would be a steep one in the cells' coordinates.
    """
    for node in nodes:
        chosen = np.arange(mesh.node_count) == node
        lengths = np.linalg.norm(np.subtract(*mesh.points[leaving_edges(mesh, chosen)]), axis=1)
        if lengths.max() > _UNEVEN * lengths.min():
            mesh = Layers(chosen, CORE * lengths.min() / lengths[None]).of(mesh)
    return mesh


def with_cores(mesh: Mesh, nodes: Integers) -> tuple[Mesh, Integers]:
    """The mesh with the cells at the `nodes` cut at `CORE`, and each cell's star (M,), from 1."""
    stars = np.zeros_like(mesh.regions)
    for number, node in enumerate(nodes, start=1):
        stars[(mesh.corners == node).any(axis=0)] = number
    if not len(nodes):
        return mesh, stars
    chosen = np.isin(np.arange(mesh.node_count), nodes)
    shares = np.full((1, leaving_edges(mesh, chosen).shape[1]), CORE)
    # The numbers ride through the cuts as labels.
    count = int(mesh.regions.max()) + 1
    fine = Layers(chosen, shares).of(replace(mesh, regions=mesh.regions + count * stars))
    return replace(fine, regions=fine.regions % count), fine.regions // count


class CornerStar:
    """The cells of a `mesh` that `in_star` (M,) flags, which have labels of their own.

    They refine the cells around a `node` of the `coarse` mesh. One side's system was `given`, and
    has since lost S, which `left` this one. `lifting` meets what that misses at the corner.
    """

    def __init__(
        self,
        mesh: Mesh,
        in_star: Flags,
        coarse: Mesh,
        node: int,
        given: FirstOrderSystem,
        left: FirstOrderSystem,
    ) -> None:
        self._mesh = mesh
        self._in_star = in_star
        self._coarse = coarse
        self._given = given
        self._facets = np.flatnonzero(in_star[mesh.boundary.cells])
        # By boundary part: the given datum at the corner, and that number less S.
        self._limits: dict[int, float] = {}
        self._mismatches: dict[int, Expression] = {}
        for part, facets in by_label(mesh.boundary.parts, in_star[mesh.boundary.cells]):
            (before,) = given.boundary[part].fields.value.entries
            (after,) = left.boundary[part].fields.value.entries
            site = mesh.sited(coarse.points[node, :, None, None], mesh.boundary.cells[facets[:1]])
            self._limits[part] = float(np.ravel(evaluate([before], site)[0])[0])
            self._mismatches[part] = total(self._limits[part], apply("-", after, before))
        self.lifting = CornerLifting.fitted(coarse, node, self._mismatch_in_facet)

    def _mismatch_in_facet(self, rim: Integers, points: Floats) -> Floats:
        """The mismatch (q, n) at `points` (3, q, n) in the coarse facet with this `rim` (2,)."""
        mesh = self._mesh
        boundary = mesh.boundary
        facets = self._facets
        inside = (points[:, 0].mean(axis=1) + self._coarse.points[rim].mean(axis=0)) / 2
        copies = np.repeat(inside[:, None], len(facets), axis=1)
        coordinates = barycentric(mesh, boundary.cells[facets], copies)
        off_facet = np.abs(coordinates[boundary.sides[facets], np.arange(len(facets))])
        facet = facets[(coordinates.min(axis=0) - off_facet).argmax()]
        sites = mesh.sited(points, np.full(points.shape[-1], boundary.cells[facet]))
        return evaluate([self._mismatches[boundary.parts[facet]]], sites)[0]

    def lifted(self, systems: Sequence[FirstOrderSystem], side: int) -> list[FirstOrderSystem]:
        """The `systems`, with the lifting m taken off one `side`."""
        value, slope = self.lifting.formulas()
        bounded = enveloped(value, partial(polar_envelope, self.lifting.corner[None]))
        regions = [list(system.regions) for system in systems]
        for label in np.unique(self._mesh.regions[self._in_star]):
            other = regions[1 - side][label]
            load = times(other.source.entries[0], bounded)
            if other.flux_source:
                load = apply("-", load, inner(other.flux_source.entries, slope))
            regions[side][label] = _without(regions[side][label], bounded, slope)
            adjoint = regions[1][label]
            regions[1][label] = replace(adjoint, known=plus(adjoint.known, load))
        boundaries = [list(system.boundary) for system in systems]
        for part, mismatch in self._mismatches.items():
            # The difference tends to zero at the corner, where m has no value.
            rest = total(-self._limits[part], smooth(apply("-", mismatch, value)))
            datum = plus(self._given.boundary[part].fields.value, rest)
            boundaries[side][part] = boundaries[side][part].having(value=datum)
        return [
            replace(system, regions=tuple(on_cells), boundary=tuple(on_facets))
            for system, on_cells, on_facets in zip(systems, regions, boundaries, strict=True)
        ]


def _without(data: Coefficients, value: Expression, slope: list[Expression]) -> Coefficients:
    """A region's equations, once a function with this `value` and `slope` is off the potential."""
    matrix = matrix_entries(data.diffusion, 3)
    carried = [inner(matrix[3 * row : 3 * row + 3], slope) for row in range(3)]
    singular = plus(data.geometry.singular, value, ZERO, ZERO, ZERO)
    geometry = replace(data.geometry, singular=singular)
    return replace(data, flux_source=plus(data.flux_source, *carried), geometry=geometry)
