"""The basis functions at the quadrature points of a block of cells or boundary facets.

On a cell with corners x_i, the flux basis is phi_i = (x - x_i) / (d |K|), with unit flux out of
facet i, and the potential basis is the barycentric coordinate lambda_i. Scalars at the points have
shape (q, m) and vectors (d, q, m). An axis along which a value is constant may have length one.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, Selection, dot, pick
from golsfem.elements.quadrature import Rule, simplex_rule
from golsfem.mesh.simplicial import Mesh

POLYNOMIAL_DEGREE = 1
_POINTS_PER_BLOCK = 40_000


class Fields(NamedTuple):
    """A flux and a potential, with their derivatives, at quadrature points."""

    flux: Floats
    divergence: Floats
    potential: Floats
    gradient: Floats


class Block:
    """Quadrature on m cells of one region."""

    def __init__(self, mesh: Mesh, cells: Selection, rule: Rule) -> None:
        self.mesh, self.cells, self.rule = mesh, cells, rule
        self.volumes = self.measures = mesh.volumes[cells]

    @cached_property
    def gradients(self) -> Floats:
        """grad lambda_i, (d + 1, d, m)."""
        return self.mesh.gradients(self.cells)

    @cached_property
    def offsets(self) -> Floats:
        """x_i - x_0, (d, d + 1, m)."""
        return np.ascontiguousarray(self.mesh.offsets(self.cells))

    @cached_property
    def relative_points(self) -> Floats:
        """x - x_0, (d, q, m)."""
        return self.rule.points @ self.offsets

    @cached_property
    def points(self) -> Floats:
        """x, (d, q, m)."""
        first = self.mesh.points.take(self.mesh.corners[0, self.cells], axis=0)
        return self.relative_points + first.T.copy()[:, None]

    def mean(self, values: Floats) -> Floats:
        """Mean values (..., m) of (..., q, m)."""
        return values[..., 0, :] if values.shape[-2] == 1 else self.rule.weights @ values

    def integrate(self, values: Floats) -> Floats:
        """Integrals (..., m) of (..., q, m)."""
        return self.mean(values) * self.measures

    def pairings(self, left: Floats, right: Floats) -> Floats:
        """Integrals (i, j, m) of left[i] . right[j], for (i, d, q, m) and (j, d, q, m)."""
        if 1 in (left.shape[-2], right.shape[-2]):
            left, right = self.mean(left)[:, :, None], self.mean(right)[:, :, None]
        else:
            left = left * self.rule.weights[:, None]
        return np.einsum("idqm,jdqm->ijm", left, right) * self.measures

    def fields(self, local: Floats) -> Fields:
        """Evaluate the local coefficients (2 d + 2, m): outward fluxes, then nodal values."""
        fluxes, values = np.split(local, 2)
        dimension = len(self.offsets)
        divergence = fluxes.sum(axis=0) / self.volumes
        flux = self.relative_points * (divergence / dimension)
        flux -= (dot(fluxes[1:], pick(self.mesh.spans, self.cells)) / (dimension * self.volumes))[
            :, None
        ]
        # Differences first: on a tiny cell the nodal values agree in most of their digits.
        gradient = dot(values[1:] - values[0], self.gradients[1:])
        return Fields(flux, divergence[None], self.rule.points @ values, gradient[:, None])

    def flux_basis(self) -> tuple[Floats, Floats]:
        """phi_i (d + 1, d, q, m), and its divergence (d + 1, 1, m)."""
        corners = self.offsets.swapaxes(0, 1)[:, :, None]
        values = (self.relative_points - corners) / (len(self.offsets) * self.volumes)
        return values, np.broadcast_to(1 / self.volumes, (len(values), 1, len(self.volumes)))

    def potential_basis(self) -> tuple[Floats, Floats]:
        """lambda_i (d + 1, q, 1), and its gradient (d + 1, d, 1, m)."""
        return self.rule.points.T[:, :, None], self.gradients[:, :, None]

    def test_flux(self, vector: Floats, scalar: Floats) -> Floats:
        """(vector, phi_i) + (scalar, div phi_i) on each cell, (d + 1, m)."""
        common = self.mean(dot(vector, self.relative_points))
        return (common - dot(self.mean(vector), self.offsets)) / len(vector) + self.mean(scalar)

    def test_potential(self, vector: Floats | None, scalar: Floats | None) -> Floats:
        """(vector, grad lambda_i) + (scalar, lambda_i) on each cell, (d + 1, m). None is zero."""
        total = np.zeros(self.offsets.shape[1:])
        if vector is not None:
            total += dot(self.mean(vector), self.gradients.swapaxes(0, 1))
        if scalar is not None:
            spread = np.broadcast_to(scalar, (len(self.rule.weights), len(self.measures)))
            total += (self.rule.points.T * self.rule.weights) @ spread
        return total * self.measures


class FacetBlock(Block):
    """Quadrature on m boundary facets of one part, all with one local number in their cells."""

    def __init__(self, mesh: Mesh, members: Integers, degree: int) -> None:
        self.members, self.side = members, int(mesh.boundary.sides[members[0]])
        points, weights = simplex_rule(mesh.dimension - 1, degree)
        rule = Rule(np.insert(points, self.side, 0.0, axis=1), weights)
        super().__init__(mesh, mesh.boundary.cells[members], rule)
        self.measures = mesh.boundary_areas[members]

    def normal_flux(self, local: Floats) -> Floats:
        """tau . n, (1, m), for local coefficients (2 d + 2, m)."""
        return local[None, self.side] / self.measures

    def traces(self) -> tuple[Floats, Floats]:
        """Normal fluxes (2 d + 2, 1, m) and potentials (2 d + 2, q, 1) of the local basis."""
        values = self.potential_basis()[0]
        normal = np.zeros((2 * len(values), 1, len(self.measures)))
        normal[self.side, 0] = 1 / self.measures
        return normal, np.concatenate([np.zeros_like(values), values])


def by_label(labels: Integers, chosen: Flags | None = None) -> Iterator[tuple[int, Integers]]:
    """Each label that occurs among the `chosen` items, with their numbers."""
    items = np.arange(len(labels)) if chosen is None else np.flatnonzero(chosen)
    found = labels if chosen is None else labels[items]
    if (found[1:] < found[:-1]).any():
        items = items[np.argsort(found, kind="stable")]
    counts = np.bincount(found)
    for label, members in enumerate(np.split(items, np.cumsum(counts)[:-1])):
        if len(members):
            yield label, members


def cell_chunks(mesh: Mesh, rule: Rule, chosen: Flags | None = None) -> list[tuple[int, Selection]]:
    """Split the `chosen` cells into (region, cells) pieces that are small enough for the cache."""
    size = max(_POINTS_PER_BLOCK // len(rule.weights), 32)
    chunks: list[tuple[int, Selection]] = []
    for region, members in by_label(mesh.regions, chosen):
        for start in range(0, len(members), size):
            cells = members[start : start + size]
            contiguous = cells[-1] - cells[0] == len(cells) - 1
            chunks.append((region, slice(cells[0], cells[-1] + 1) if contiguous else cells))
    return chunks


def facet_blocks(mesh: Mesh, degree: int, chosen: Flags) -> Iterator[tuple[int, FacetBlock]]:
    """(part, block) for the `chosen` (B,) boundary facets."""
    sides = mesh.dimension + 1
    for code, members in by_label(mesh.boundary.parts * sides + mesh.boundary.sides, chosen):
        yield code // sides, FacetBlock(mesh, members, degree)
