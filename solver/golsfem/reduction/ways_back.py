"""Undo the reductions on the fields, to show them or to evaluate them. No interval rests on it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, by_label, cofactors, dot
from golsfem.expressions.tree import evaluate
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.reduction.stage import Stage

# A site within this share of its cell's size from a pole is on it.
_ON_POLE = 1e-6
# It then gets the value from this share of the way to the cell's centre, which is finite.
_OFF_POLE = 0.1
# In a tiny cell, the rounding of a position over the largest coordinate matters too.
_POSITION_NOISE = 4 * EPSILON
# On a cell below this share of the coordinates, differences of positions have few digits left.
_TINY_CELL = 1e-7


class Sites(NamedTuple):
    """The `points` (n, d) in the straight `cells` (n,) of a refinement of the plain `mesh`."""

    mesh: Mesh
    cells: Integers
    points: Floats


class WayBack:
    """Turns what the simpler problem has at some sites into what the problem before it has.

    This one changes nothing. `side` is 0 for the primal system and 1 for the adjoint. A way back is
    made from the stage after its reduction, and keeps only what it needs of that.
    """

    def positions(self, sites: Sites, positions: Floats) -> Floats:
        """The `positions` (n, d) of the sites."""
        return positions

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The `values` (n,) of a potential."""
        return values

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """The `vectors` (n, d) of a flux."""
        return vectors


class AddOffset(WayBack):
    """The constant that was taken off the primal potential."""

    def __init__(self, stage: Stage) -> None:
        self._offset = stage.offset

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The `values` (n,) plus the offset, if they are the primal potential's."""
        return values if side else values + self._offset


class PushForward(WayBack):
    """From the straight cells to the curved ones."""

    def __init__(self, stage: Stage) -> None:
        assert stage.element_maps is not None
        self._element_maps = stage.element_maps

    def positions(self, sites: Sites, positions: Floats) -> Floats:
        """The images (n, d) of the sites under the element maps."""
        return self._element_maps.positions(_numbered(sites))[:, 0].T

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """Piola's transformation J s / det(J) of the `vectors` (n, d)."""
        jacobians = self._element_maps.jacobians(_numbered(sites))[:, :, 0]
        determinants = cofactors(jacobians)[1]
        return (dot(jacobians.swapaxes(0, 1), vectors.T) / determinants).T


def _numbered(sites: Sites) -> Floats:
    """The points with the numbers of their element maps, (d + 1, 1, n)."""
    assert sites.mesh.map_numbers is not None
    return np.vstack([sites.points.T, sites.mesh.map_numbers[sites.cells]])[:, None]


class AddSingularParts(WayBack):
    """The singular functions, which each region keeps in its `Geometry.singular`."""

    def __init__(self, stage: Stage) -> None:
        self._systems = stage.systems
        self._poles = np.reshape(stage.poles, (-1, stage.mesh.dimension))

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The `values` (n,) plus the singular functions."""
        return values + self._parts(sites, side)[:, 0]

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """The `vectors` (n, d) plus the fluxes of the singular functions."""
        return vectors + self._parts(sites, side)[:, 1:]

    def _parts(self, sites: Sites, side: int) -> Floats:
        """What was taken off a side's potential and flux, (n, 1 + d)."""
        mesh, cells, points = sites
        parts = np.zeros((len(cells), 1 + mesh.dimension))
        for region, members in by_label(mesh.regions[cells]):
            if field := self._systems[side].regions[region].geometry.singular:
                parts[members] = self._finite(field, Sites(mesh, cells[members], points[members]))
        return parts

    def _finite(self, field: Field, sites: Sites) -> Floats:
        """The field's entries (n, 1 + d), with the sites on a pole moved off it."""
        mesh, cells, points = sites
        distances = np.abs(points[:, None] - self._poles).max(axis=2).min(axis=1, initial=np.inf)
        margin = _ON_POLE * np.abs(mesh.spans[..., cells]).max(axis=(0, 1))
        is_pole = distances <= margin + _POSITION_NOISE * np.abs(mesh.points).max()
        centres = mesh.cell_vertices(cells).mean(axis=1)
        spots = np.where(is_pole, points.T + _OFF_POLE * (centres - points.T), points.T)
        values = np.broadcast_arrays(*evaluate(field.entries, mesh.sited(spots[:, None], cells)))
        return np.nan_to_num(np.array(values)[:, 0], posinf=0, neginf=0).T


class WaysBack(NamedTuple):
    """The `ways` that undo all reductions, from the last to the first."""

    ways: tuple[WayBack, ...]

    def positions(self, sites: Sites) -> Floats:
        """Where (n, d) the sites truly are."""
        positions = sites.points
        for way_back in self.ways:
            positions = way_back.positions(sites, positions)
        return positions

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The user's potential (n,) of a `side`, from the plain one's `values` at the sites."""
        for way_back in self.ways:
            values = way_back.potentials(sites, side, values)
        return values

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """The user's flux (n, d) of a `side`, from the plain one's `vectors` at the sites."""
        for way_back in self.ways:
            vectors = way_back.fluxes(sites, side, vectors)
        return vectors

    def true_mesh(self, mesh: Mesh) -> Mesh:
        """A refinement with its nodes in their true positions."""
        if mesh.map_numbers is None:
            return mesh
        points = self.positions(node_sites(mesh))
        edges = np.moveaxis(points[mesh.corners[1:]] - points[mesh.corners[0]], 1, 2)
        is_tiny = np.abs(mesh.spans).max(axis=(0, 1)) < _TINY_CELL * np.abs(points).max()
        spans = np.where(is_tiny | (mesh.map_numbers < 0), mesh.spans, edges)
        return replace(mesh, points=points, spans=spans, map_numbers=None)


def node_sites(mesh: Mesh) -> Sites:
    """The nodes of a mesh, each in one of its cells."""
    owners = np.empty(mesh.node_count, dtype=np.intp)
    owners[mesh.corners] = np.arange(mesh.cell_count)
    return Sites(mesh, owners, mesh.points)
