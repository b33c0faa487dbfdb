"""Quadrature on the true shape: along the curves, and around the axis.

It works on the numbers of the element maps, and shares nothing with the formulas that the
reductions build from those maps. So each can check the other.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors, dot
from golsfem.elements.quadrature import simplex_rule
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.gaps import strains
from golsfem.mesh.simplicial import Mesh

# How many simplices get their quadrature points at once, which bounds the memory.
_CHUNK = 2000


class TrueRule(NamedTuple):
    """q quadrature points on each of m simplices."""

    sites: Floats  # (d or more, q, m): on the straight simplices, as data take them
    points: Floats  # (d, q, m): in their true positions
    jacobians: Floats  # (d, d, q, m): of the map between the two
    weights: Floats  # (q, m): their sum over q is the true size


class TrueShape(NamedTuple):
    """A straight `mesh`, the `element_maps` that bend it, and whether it is turned around x = 0."""

    mesh: Mesh
    element_maps: ElementMaps | None
    is_axisymmetric: bool = False

    def on_cells(self, cells: Integers, degree: int) -> TrueRule:
        """A rule of this `degree` on the `cells` (m,)."""
        rule = simplex_rule(self.mesh.dimension, degree)
        sites, points, jacobians = self.mapped(rule.points @ self.mesh.cell_vertices(cells), cells)
        densities = cofactors(jacobians)[1] * self.mesh.volumes[cells]
        return TrueRule(sites, points, jacobians, self._weighted(rule.weights, densities, points))

    def on_facets(self, cells: Integers, sides: Integers, degree: int) -> TrueRule:
        """A rule of this `degree` on the local facets `sides` (m,) of the `cells` (m,)."""
        rule = simplex_rule(self.mesh.dimension - 1, degree)
        straight = rule.points @ self.mesh.facet_vertices(cells, sides)
        sites, points, jacobians = self.mapped(straight, cells)
        scaled_normals = self.mesh.scaled_normals(cells, sides)[:, None, None]
        normals = dot(cofactors(jacobians)[0].swapaxes(0, 1), scaled_normals)  # Nanson's formula
        densities = np.linalg.norm(normals, axis=0)
        return TrueRule(sites, points, jacobians, self._weighted(rule.weights, densities, points))

    def volumes(self, cells: Integers, degree: int) -> Floats:
        """The true sizes (m,) of the `cells`, with a rule of this `degree` on the curved ones."""
        mesh = self.mesh
        volumes = mesh.volumes[cells]
        if self.is_axisymmetric:
            volumes *= 2 * np.pi * mesh.points[mesh.corners[:, cells], 0].mean(axis=0)
        if self.element_maps is not None and mesh.map_numbers is not None:
            curved = np.flatnonzero(mesh.map_numbers[cells] >= 0)
            for rows in np.array_split(curved, len(curved) // _CHUNK + 1):
                volumes[rows] = self.on_cells(cells[rows], degree).weights.sum(axis=0)
        return volumes

    def areas(self, cells: Integers, sides: Integers, degree: int) -> Floats:
        """The true sizes (m,) of the local facets `sides` of the `cells`."""
        degree = degree if self.element_maps is not None else 1
        chunks = np.array_split(np.arange(len(cells)), len(cells) // _CHUNK + 1)
        weights = [self.on_facets(cells[rows], sides[rows], degree).weights for rows in chunks]
        return np.hstack(weights).sum(axis=0)

    def gaps(self) -> Floats:
        """How far (M,) the faces of each cell may lie from the shape that was drawn."""
        if self.element_maps is None or self.mesh.map_numbers is None:
            return np.zeros(self.mesh.cell_count)
        return np.append(self.element_maps.gaps, 0)[self.mesh.map_numbers]

    def strains(self, cells: Integers, sides: Integers | None = None) -> Floats:
        """The strain (m,) that would close the gaps of the `cells`, or that along their `sides`.

        Around an axis that includes the hoop strain, which is the gap over the radius.
        """
        mesh = self.mesh
        if self.element_maps is None or mesh.map_numbers is None:
            return np.zeros(len(cells))
        normals = None if sides is None else mesh.scaled_normals(cells, sides).T
        found = strains(self.element_maps, mesh.map_numbers[cells], normals)
        if self.is_axisymmetric and len(cells):
            corners = (
                mesh.cell_vertices(cells) if sides is None else mesh.facet_vertices(cells, sides)
            )
            radii = self.mapped(corners.mean(axis=1, keepdims=True), cells)[1][0, 0]
            is_off_axis = corners[0].any(axis=0) | (radii > self.gaps()[cells])
            found += self.gaps()[cells] * is_off_axis / np.where(is_off_axis, np.abs(radii), 1)
        return found

    def positions(self, sites: Floats) -> Floats:
        """The true positions (d, q, m) of some `sites` (d or more, q, m)."""
        dimension = self.mesh.dimension
        is_curved = len(sites) > dimension + (self.mesh.origins is not None)
        if self.element_maps is not None and is_curved:
            return self.element_maps.positions(sites)
        return sites[:dimension]

    def mapped(self, straight: Floats, cells: Integers) -> tuple[Floats, Floats, Floats]:
        """The sites, true positions and Jacobians for points (d, q, m) of the straight `cells`."""
        dimension = len(straight)
        sites = self.mesh.sited(straight, cells)
        if self.element_maps is not None and self.mesh.is_curved(cells):
            return sites, self.element_maps.positions(sites), self.element_maps.jacobians(sites)
        identity = np.eye(dimension)[..., None, None]
        return sites, straight, np.broadcast_to(identity, (dimension, *straight.shape))

    def _weighted(self, weights: Floats, densities: Floats, points: Floats) -> Floats:
        around = 2 * np.pi * points[0] if self.is_axisymmetric else 1
        return weights[:, None] * densities * around
