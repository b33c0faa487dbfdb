"""Functions of a space at the quadrature points of a block of cells or boundary facets.

Scalars at the points have shape (q, m) and vectors (d, q, m). An axis along which a value is
constant may have length one.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, Selection, by_label, dot, pick, span_cofactors
from golsfem.elements.quadrature import Rule, conical_rule, simplex_rule
from golsfem.elements.space import Space
from golsfem.mesh.topology import local_facets

# So many quadrature points, and entries of local matrices, keep a block's arrays in the cache.
_POINTS_PER_BLOCK = 100_000
_ENTRIES_PER_BLOCK = 600_000
# Each block costs the same number of Python calls, so it has at least this many cells.
_FEWEST_CELLS = 32


class Fields(NamedTuple):
    """A flux and a potential, with their derivatives, at quadrature points."""

    flux: Floats
    divergence: Floats
    potential: Floats
    gradient: Floats


class Simplices:
    """A rule on m simplices in `cells`, each given by a node and the spans (k, d, m) from it."""

    def __init__(
        self, space: Space, cells: Selection, rule: Rule, measures: Floats, spans: Floats
    ) -> None:
        self.space = space
        self.cells = cells
        self.rule = rule
        self.measures = measures
        self.spans = spans

    def _first_nodes(self) -> Integers:
        return self.space.frames.corners[0, self.cells]

    def at(self, barycentric: Floats) -> Floats:
        """The positions (d, q, m) of points (q, k + 1)."""
        positions = barycentric[:, 1:] @ np.ascontiguousarray(self.spans.swapaxes(0, 1))
        positions += self.space.mesh.points.take(self._first_nodes(), axis=0).T.copy()[:, None]
        return positions

    @cached_property
    def points(self) -> Floats:
        """The quadrature points (d or more, q, m), as the sites that data take."""
        return self.space.mesh.sited(self.at(self.rule.points), self.cells)

    def mean(self, values: Floats) -> Floats:
        """Mean values (..., m) of (..., q, m)."""
        return values[..., 0, :] if values.shape[-2] == 1 else self.rule.weights @ values

    def integrate(self, values: Floats) -> Floats:
        """Integrals (..., m) of (..., q, m)."""
        return self.mean(values) * self.measures

    def products(self, table: Floats, density: Floats) -> Floats:
        """Integrals (m, k, k) of `density` (q, m) times all pairs of a `table` (q, k)."""
        pairs = (table[:, :, None] * table[:, None]).reshape(len(table), -1)
        factors = self.rule.weights[:, None] * density * self.measures
        return (factors.T @ pairs).reshape(-1, table.shape[1], table.shape[1])


class Block(Simplices):
    """Quadrature on m cells of one region."""

    def __init__(self, space: Space, cells: Selection, rule: Rule) -> None:
        spans = pick(space.frames.spans, cells)
        super().__init__(space, cells, rule, space.mesh.volumes[cells], spans)

    @cached_property
    def gradients(self) -> Floats:
        """The dual basis (d, d, m) of the spans."""
        matrices, determinants = span_cofactors(self.spans)
        matrices /= determinants
        return matrices

    def fields(self, coefficients: Floats) -> Fields:
        """The function with these global coefficients."""
        local = self.space.gather(coefficients, self.cells)
        reference = self.space.element
        tables = reference.tables(self.rule)
        d = len(self.spans)
        fluxes = local[reference.flux_rows] / self.measures  # with the spans, the Piola map
        flux = dot(self.spans[:, :, None], [table @ fluxes for table in tables[:d]])
        divergence = tables[d] @ fluxes
        potential, gradient = self.potential(tables[d + 1 :], local[reference.potential_rows])
        return Fields(flux, divergence, potential, gradient)

    def potential_fields(self, coefficients: Floats) -> Fields:
        """The potential with these global coefficients, beside a flux of zero."""
        reference = self.space.element
        local = coefficients.take(pick(self.space.dofs, self.cells)[reference.potential_rows])
        potential, gradient = self.potential(
            reference.tables(self.rule)[-len(self.spans) - 1 :], local
        )
        return Fields(np.zeros((len(gradient), 1, 1)), np.zeros((1, 1)), potential, gradient)

    def potential(self, tables: list[Floats], local: Floats) -> tuple[Floats, Floats]:
        """A potential and its gradient, from the `tables` of a basis and coefficients (n, m)."""
        value = tables[0] @ local
        # Differences first: on a tiny cell the nodal values agree in most of their digits.
        changes = local.copy()
        changes[: len(tables)] -= local[0]
        return value, dot(self.gradients[:, :, None], [table @ changes for table in tables[1:]])


class FacetBlock(Simplices):
    """Quadrature on m boundary facets of one part. `members` numbers them among all B."""

    cells: Integers

    def __init__(self, space: Space, members: Integers, rule: Rule) -> None:
        mesh = space.mesh
        reference = space.element
        sides = space.frames.sides[members]
        self.members = members
        self.cells = mesh.boundary.cells[members]
        nodes = space.frames.corners[local_facets(mesh.dimension)[sides].T, self.cells]
        # With ascending nodes, the two sides of a link see the same points. The lowest order's
        # frames do not sort them.
        order = np.argsort(nodes, axis=0)
        self._nodes = np.take_along_axis(nodes, order, axis=0)
        potentials = reference.facet_potentials[sides].T
        potentials[: len(order)] = np.take_along_axis(potentials, order, axis=0)
        # A boundary facet's normal points outwards, so local and global coefficients agree.
        self.rows = np.vstack([reference.facet_fluxes[sides].T, potentials])
        self.order = order
        self.dofs = space.dofs[self.rows, self.cells]
        flux_count = reference.facet_fluxes.shape[1]
        self._flux_dofs = self.dofs[:flux_count]
        self.potential_dofs = self.dofs[flux_count:]
        self._vertices = mesh.points.T[:, self._nodes]
        spans = (self._vertices[:, 1:] - self._vertices[:, :1]).swapaxes(0, 1)
        super().__init__(space, self.cells, rule, mesh.boundary_areas[members], spans)
        self.flux_table, self.potential_table = reference.traces(rule)

    def _first_nodes(self) -> Integers:
        return self._nodes[0]

    @cached_property
    def twin(self) -> "FacetBlock":
        """The other side of a link, point for point."""
        return FacetBlock(self.space, self.space.mesh.twins[self.members], self.rule)

    def normal_flux(self, coefficients: Floats) -> Floats:
        """The outward normal flux tau . n, (q, m), for these global coefficients."""
        return self.flux_table @ coefficients[self._flux_dofs] / self.measures

    def net_flux(self, coefficients: Floats) -> Floats:
        """The sum (q, m) of tau . n on these facets and on their twins, as a density on these."""
        return (
            self.flux_table
            @ (coefficients[self._flux_dofs] + coefficients[self.twin._flux_dofs])
            / self.measures
        )

    def potential(self, coefficients: Floats) -> Floats:
        """The potential w, (q, m), for these global coefficients."""
        return self.potential_table @ coefficients[self.potential_dofs]

    def set_flux(self, coefficients: Floats, values: Floats) -> None:
        """Make tau . n the projection of `values` (q, m)."""
        coefficients[self._flux_dofs] = self.integrate(self.flux_table.T[:, :, None] * values)

    def set_potential(self, coefficients: Floats, data: Callable[[Floats], Floats]) -> None:
        """Make w interpolate `data`, which maps points (d, q, m) to values."""
        corners = self._vertices.shape[1]
        nodes = self.space.element.facet_nodes
        points = np.concatenate([self._vertices, self.at(nodes[corners:])], axis=1)
        sites = self.space.mesh.sited(points, self.cells)
        values = np.array(np.broadcast_to(data(sites), points.shape[1:]))
        linear_changes = nodes[corners:] @ (values[:corners] - values[0])
        surpluses = values[corners:] - values[0] - linear_changes
        values[corners:] = self.space.element.facet_from_values @ surpluses
        coefficients[self.potential_dofs] = values


def cell_chunks(
    space: Space, rule: Rule, chosen: Flags | None = None
) -> list[tuple[int, Selection]]:
    """Split the `chosen` cells into (region, cells) pieces that are small enough for the cache."""
    by_points = _POINTS_PER_BLOCK // len(rule.weights)
    by_entries = _ENTRIES_PER_BLOCK // space.element.size**2
    size = max(min(by_points, by_entries), _FEWEST_CELLS)
    chunks: list[tuple[int, Selection]] = []
    for region, members in by_label(space.mesh.regions, chosen):
        for start in range(0, len(members), size):
            cells = members[start : start + size]
            contiguous = cells[-1] - cells[0] == len(cells) - 1
            chunks.append((region, slice(cells[0], cells[-1] + 1) if contiguous else cells))
    return chunks


def facet_blocks(space: Space, degree: int) -> Iterator[tuple[int, FacetBlock]]:
    """(part, block) for all boundary facets. Those at a pole get a rule in polar form."""
    mesh = space.mesh
    dimension = mesh.dimension - 1
    plain = simplex_rule(dimension, degree)
    rules: list[tuple[Rule, Any]] = [(plain, None)]
    if mesh.poles:
        is_pole = mesh.is_pole[np.sort(mesh.facets.nodes[:, mesh.boundary.facets], axis=0)]
        rules = [(plain, ~is_pole.any(axis=0))]
        for corner, has_pole in enumerate(is_pole):
            if has_pole.any():
                rules.append((conical_rule(dimension, degree, corner), has_pole))
    for rule, flags in rules:
        for part, members in by_label(mesh.boundary.parts, flags):
            yield part, FacetBlock(space, members, rule)
