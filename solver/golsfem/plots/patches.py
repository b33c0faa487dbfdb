"""The regions and the boundary of a problem as labelled simplices, on the true curved shape."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.definition import Definition

AXIS = -1  # the label of the axis of a solid of revolution, whatever group it is in
_MOST_PIECES = 10_000
# The children of a segment and of a triangle. Each corner is halfway between two of the parent's.
_CHILDREN = {
    2: [[(0, 0), (0, 1)], [(0, 1), (1, 1)]],
    3: [
        [(0, 0), (0, 1), (0, 2)],
        [(0, 1), (1, 1), (1, 2)],
        [(0, 2), (1, 2), (2, 2)],
        [(0, 1), (1, 2), (0, 2)],
    ],
}


class Patches(NamedTuple):
    """Segments or triangles (n, k, d), and their labels (n,).

    Facets are ordered so that their normal points out of their cell: to the right of a segment,
    and by the right-hand rule for a triangle.
    """

    corners: Floats
    labels: Integers

    def only(self, chosen: Flags | Integers) -> "Patches":
        """Some of them."""
        return Patches(self.corners[chosen], self.labels[chosen])

    @property
    def normals(self) -> Floats:
        """(n, d), with lengths in proportion to the facets' sizes."""
        spans = self.corners[:, 1:] - self.corners[:, :1]
        if spans.shape[2] == 2:
            return spans[:, 0, ::-1] * [1, -1]
        return np.cross(spans[:, 0], spans[:, 1])


def region_patches(problem: Definition) -> Patches:
    """The cells in 2D, and the surface of each region in 3D."""
    mesh = _mesh(problem)
    if mesh.dimension == 2:
        return _bend(
            problem, Patches(mesh.points[mesh.cells], mesh.regions), np.arange(mesh.cell_count)
        )
    pairs = mesh.facets.of_cells * (int(mesh.regions.max()) + 1) + mesh.regions
    _, numbers, counts = np.unique(pairs.ravel(), return_inverse=True, return_counts=True)
    sides, cells = np.nonzero(counts[numbers].reshape(pairs.shape) == 1)
    return _facets(problem, cells, sides, mesh.regions[cells])


def boundary_patches(problem: Definition) -> Patches:
    """The boundary facets, including those that lie back to back inside the domain."""
    mesh = _mesh(problem)
    corners, labels = _facets(
        problem, mesh.boundary.cells, mesh.boundary.sides, mesh.boundary.parts
    )
    if problem.is_axisymmetric:
        labels = np.where(np.abs(corners[..., 0]).max(axis=1) <= 1e-11 * mesh.extent, AXIS, labels)
    return Patches(corners, labels)


def _mesh(problem: Definition) -> Mesh:
    return problem.shape.mesh if problem.shape else problem.mesh


def _facets(problem: Definition, cells: Integers, sides: Integers, labels: Integers) -> Patches:
    mesh = _mesh(problem)
    facets = Patches(mesh.facet_vertices(cells, sides).T, labels)
    is_inward = (facets.normals * mesh.scaled_normals(cells, sides).T).sum(axis=1) < 0
    corners = np.where(is_inward[:, None, None], facets.corners[:, ::-1], facets.corners)
    return _bend(problem, Patches(corners, labels), cells)


def _bend(problem: Definition, straight: Patches, cells: Integers) -> Patches:
    """Split the patches of curved `cells`, and move the pieces to where they truly are."""
    if problem.shape is None or (charts := problem.shape.mesh.charts) is None:
        return straight
    curved, flat = straight.only(charts[cells] >= 0), straight.only(charts[cells] < 0)
    if not len(curved.labels):
        return straight
    corners, children = curved.corners, np.array(_CHILDREN[curved.corners.shape[1]])
    for _ in range(3):
        if len(corners) * len(children) <= _MOST_PIECES:
            corners = corners[:, children].mean(axis=3).reshape(-1, *corners.shape[1:])
    count = len(corners) // len(curved.labels)
    sites = problem.shape.mesh.sited(corners.T, np.repeat(cells[charts[cells] >= 0], count))
    return Patches(
        np.concatenate([flat.corners, problem.shape.charts.positions(sites).T]),
        np.concatenate([flat.labels, np.repeat(curved.labels, count)]),
    )
