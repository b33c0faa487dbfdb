"""The regions and the boundary of a problem as labelled simplices, on the true curved shape."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.problem.reading.definition import Definition

AXIS = -1  # the label of the axis of a solid of revolution, whatever group it is in
_AXIS_TOLERANCE = 1e-11  # of the extent: nodes on the axis may be off it by rounding
# Curved patches are halved this often to look smooth, while the pieces are few enough to draw fast.
_HALVINGS = 3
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


class LabelledSimplices(NamedTuple):
    """Segments or triangles (n, k, d), and their labels (n,).

    Facets are ordered so that their normal points out of their cell: to the right of a segment,
    and by the right-hand rule for a triangle.
    """

    corners: Floats
    labels: Integers

    def only(self, chosen: Flags | Integers) -> "LabelledSimplices":
        """The `chosen` patches."""
        return LabelledSimplices(self.corners[chosen], self.labels[chosen])

    @property
    def normals(self) -> Floats:
        """The normals (n, d), with lengths in proportion to the facets' sizes."""
        spans = self.corners[:, 1:] - self.corners[:, :1]
        if spans.shape[2] == 2:
            return spans[:, 0, ::-1] * [1, -1]
        return np.cross(spans[:, 0], spans[:, 1])


def region_patches(problem: Definition) -> LabelledSimplices:
    """The cells in 2D, and the surface of each region in 3D."""
    true = _true_shape(problem)
    return cell_patches(true, true.mesh.regions)


def cell_patches(true: TrueShape, labels: Integers) -> LabelledSimplices:
    """The cells in 2D, and in 3D the surface of the cells with each of the `labels` (M,)."""
    mesh = true.mesh
    if mesh.dimension == 2:
        triangles = LabelledSimplices(mesh.points[mesh.cells], labels)
        return _bend(true, triangles, np.arange(mesh.cell_count))
    return _surfaces(true, labels)


def outline_patches(problem: Definition) -> LabelledSimplices:
    """The facets around each region, which include those of every cut."""
    true = _true_shape(problem)
    return _surfaces(true, true.mesh.regions)


def _surfaces(true: TrueShape, labels: Integers) -> LabelledSimplices:
    """The facets around the cells with each of the `labels` (M,)."""
    pairs = true.mesh.facets.of_cells * (int(labels.max()) + 1) + labels
    _, numbers, counts = np.unique(pairs.ravel(), return_inverse=True, return_counts=True)
    sides, cells = np.nonzero(counts[numbers].reshape(pairs.shape) == 1)
    return facet_patches(true, cells, sides, labels[cells])


def boundary_patches(problem: Definition) -> LabelledSimplices:
    """The boundary facets, including those that lie back to back inside the domain."""
    true = _true_shape(problem)
    mesh = true.mesh
    boundary = mesh.boundary
    corners, labels = facet_patches(true, boundary.cells, boundary.sides, boundary.parts)
    if problem.is_axisymmetric:
        is_on_axis = np.abs(corners[..., 0]).max(axis=1) <= _AXIS_TOLERANCE * mesh.extent
        labels = np.where(is_on_axis, AXIS, labels)
    return LabelledSimplices(corners, labels)


def _true_shape(problem: Definition) -> TrueShape:
    shape = problem.shape
    return TrueShape(shape.mesh, shape.element_maps) if shape else TrueShape(problem.mesh, None)


def facet_patches(
    true: TrueShape, cells: Integers, sides: Integers, labels: Integers
) -> LabelledSimplices:
    """The local facets `sides` (n,) of the `cells` (n,), with these `labels` (n,)."""
    mesh = true.mesh
    facets = LabelledSimplices(mesh.facet_vertices(cells, sides).T, labels)
    is_inward = (facets.normals * mesh.scaled_normals(cells, sides).T).sum(axis=1) < 0
    corners = np.where(is_inward[:, None, None], facets.corners[:, ::-1], facets.corners)
    return _bend(true, LabelledSimplices(corners, labels), cells)


def _bend(true: TrueShape, straight: LabelledSimplices, cells: Integers) -> LabelledSimplices:
    """Split the patches of curved `cells`, and move the pieces to where they truly are."""
    if true.element_maps is None or true.mesh.map_numbers is None:
        return straight
    is_curved = true.mesh.map_numbers[cells] >= 0
    curved = straight.only(is_curved)
    flat = straight.only(~is_curved)
    if not len(curved.labels):
        return straight
    corners = curved.corners
    children = np.array(_CHILDREN[curved.corners.shape[1]])
    for _ in range(_HALVINGS):
        if len(corners) * len(children) <= _MOST_PIECES:
            corners = corners[:, children].mean(axis=3).reshape(-1, *corners.shape[1:])
    count = len(corners) // len(curved.labels)
    sites = true.mesh.sited(corners.T, np.repeat(cells[is_curved], count))
    return LabelledSimplices(
        np.concatenate([flat.corners, true.element_maps.positions(sites).T]),
        np.concatenate([flat.labels, np.repeat(curved.labels, count)]),
    )
