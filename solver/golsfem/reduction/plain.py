"""The two plain systems behind one output, and the way back to the user's fields."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.singular.way_back import AddSingularParts
from golsfem.reduction.step import Sites, WayBack

# A fit within this share of the domain's size is as good as rounding.
_EXACT_FIT = 1e-14
# On a cell below this share of the coordinates, differences of positions have few digits left.
_TINY_CELL = 1e-7


def node_sites(mesh: Mesh) -> Sites:
    """The nodes of a mesh, each in one of its cells."""
    owners = np.empty(mesh.node_count, dtype=np.intp)
    owners[mesh.corners] = np.arange(mesh.cell_count)
    return Sites(mesh, owners, mesh.points)


@dataclass(frozen=True)
class PlainProblem:
    """A primal and an adjoint system on a straight `mesh`.

    `offset` has been taken off u, and `element_maps` bend the mesh into the user's shape.
    `ways_back` undoes the reductions, from the last to the first.
    """

    mesh: Mesh
    systems: Sequence[FirstOrderSystem]
    offset: float
    balance_weight: float | None
    element_maps: ElementMaps | None
    ways_back: tuple[WayBack, ...]

    @property
    def is_singular(self) -> bool:
        """Whether a singular function has been taken off a potential."""
        return any(isinstance(way_back, AddSingularParts) for way_back in self.ways_back)

    @property
    def limit(self) -> str:
        """What keeps the interval from ever closing."""
        gap = 0.0 if self.element_maps is None else self.element_maps.gaps.max()
        if gap < _EXACT_FIT * self.mesh.extent:
            return "rounding"
        return f"the fit of the curved shape (to within {gap:.1g})"

    def positions(self, sites: Sites) -> Floats:
        """Where (n, d) the sites truly are."""
        positions = sites.points
        for way_back in self.ways_back:
            positions = way_back.positions(sites, positions)
        return positions

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The user's potential (n,) of a `side`, from the plain one's `values` at the sites."""
        for way_back in self.ways_back:
            values = way_back.potentials(sites, side, values)
        return values

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """The user's flux (n, d) of a `side`, from the plain one's `vectors` at the sites."""
        for way_back in self.ways_back:
            vectors = way_back.fluxes(sites, side, vectors)
        return vectors

    def true_mesh(self, mesh: Mesh) -> Mesh:
        """A refinement with its nodes in their true positions."""
        if self.element_maps is None or mesh.map_numbers is None:
            return mesh
        points = self.positions(node_sites(mesh))
        edges = np.moveaxis(points[mesh.corners[1:]] - points[mesh.corners[0]], 1, 2)
        is_tiny = np.abs(mesh.spans).max(axis=(0, 1)) < _TINY_CELL * np.abs(points).max()
        spans = np.where(is_tiny | (mesh.map_numbers < 0), mesh.spans, edges)
        return replace(mesh, points=points, spans=spans, map_numbers=None)
