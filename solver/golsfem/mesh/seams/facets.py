"""Some boundary facets of a curved mesh, where they truly are."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers, components, number_columns
from golsfem.mesh.curved.blending import inner_nodes
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import Mesh

# A facet is sampled as a polynomial of this degree would be, by its number of corners. No fit has
# these points, so they show its error.
_SAMPLED_DEGREE = {2: 23, 3: 11}


class TrueFacets(NamedTuple):
    """The m boundary facets `members` of a `mesh` that has these `element_maps`."""

    mesh: Mesh
    element_maps: ElementMaps | None
    members: Integers

    @property
    def cells(self) -> Integers:
        """The cell (m,) of each."""
        return self.mesh.boundary.cells[self.members]

    @property
    def nodes(self) -> Integers:
        """The nodes (m, d), ascending in each row."""
        return self.mesh.facets.nodes[:, self.mesh.boundary.facets[self.members]].T

    @property
    def gaps(self) -> Floats:
        """How far (m,) each may be from the drawing."""
        if self.element_maps is None or self.mesh.map_numbers is None:
            return np.zeros(len(self.members))
        return np.append(self.element_maps.gaps, 0)[self.mesh.map_numbers[self.cells]]

    @property
    def scaled_normals(self) -> Floats:
        """The outward normals (m, d) of the straight facets, times their sizes."""
        return self.mesh.scaled_normals(self.cells, self.mesh.boundary.sides[self.members]).T

    def among(self, chosen: Integers) -> "TrueFacets":
        """The `chosen` ones, which are rows or flags."""
        return self._replace(members=self.members[chosen])

    def displacements(self, coordinates: Floats) -> Floats:
        """What the maps add (m, q, d) at the barycentric `coordinates` (q, d) or (m, q, d)."""
        straight = coordinates @ self.mesh.points[self.nodes]
        if self.element_maps is None or not self.mesh.is_curved(self.cells):
            return np.zeros_like(straight)
        return self.element_maps.derivatives(0, self.mesh.sited(straight.T, self.cells)).T

    def points(self, coordinates: Floats) -> Floats:
        """The true positions (m, q, d) of the barycentric `coordinates` (q, d) or (m, q, d)."""
        return coordinates @ self.mesh.points[self.nodes] + self.displacements(coordinates)

    @property
    def vertices(self) -> Floats:
        """The true positions (m, d, d) of the `nodes`."""
        return self.points(np.eye(self.mesh.dimension))

    @property
    def ridges(self) -> Integers:
        """The nodes (m, d, d - 1) of each facet's ridges, which are its ends or its edges."""
        d = self.mesh.dimension
        return self.nodes[:, list(combinations(range(d), d - 1))]

    def pieces(self) -> list["TrueFacets"]:
        """Those that hang together through their ridges."""
        d = self.mesh.dimension
        numbers, first = number_columns(self.ridges.reshape(-1, d - 1).T)
        pairs = np.array([np.arange(len(numbers)), first[numbers]]) // d
        labels = components(len(self.members), pairs)
        return [self.among(np.flatnonzero(labels == label)) for label in np.unique(labels)]


def sample_coordinates(corners: int) -> Floats:
    """Barycentric coordinates (q, corners) all over a facet, on its edges and at its corners."""
    units = np.eye(corners)
    inside = [
        inner_nodes(size, _SAMPLED_DEGREE[corners]) @ units[list(chosen)]
        for size in range(2, corners + 1)
        for chosen in combinations(range(corners), size)
    ]
    return np.vstack([units, *inside])
