"""The shape that a file's cells of higher order describe."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, number_columns
from golsfem.errors import place
from golsfem.files.msh.node_order import node_lattice
from golsfem.files.msh.parser import CellType
from golsfem.files.msh.polyhedral_cells import curved_polyhedra, is_polyhedral
from golsfem.files.msh.polyhedral_maps import edges_of, node_weights, reference_corners
from golsfem.files.msh.shape_record import with_element_maps
from golsfem.mesh.building.polyhedra import Splitter
from golsfem.mesh.building.quadrilaterals import split_quadrilaterals
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.blending import (
    Displacements,
    blend,
    displacement_basis,
    inner_lattice,
    inner_nodes,
    interpolate,
    touched,
)
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.curved.folds import may_fold
from golsfem.mesh.simplicial import CurvedShape, Mesh

_STRAIGHT_TOLERANCE = 1e-10  # of a cell's size: Gmsh places nodes on straight edges by iteration
_HIGHEST_DEGREE = 10  # of an element map; Bernstein coefficients lose too many digits beyond it
_NOISE = 16 * EPSILON  # of the largest coordinate, whose rounding shows in every offset


def described_shape(
    polygon: Mesh,
    points: Floats,
    cells: Integers,
    blocks: Sequence[tuple[CellType, Integers]],
    splitter: Splitter | None,
) -> CurvedShape | str | None:
    """The shape behind the `polygon` of `points` (N, d) and `cells` (M, d + 1).

    `blocks` hold the file's cells of higher order, as rows (n, nodes) of `points`. The `splitter`
    has made tetrahedra of the polyhedra among them.
    """
    polyhedra = [(kind, nodes) for kind, nodes in blocks if is_polyhedral(kind)]
    blocks = [(kind, nodes) for kind, nodes in blocks if not is_polyhedral(kind)]
    is_curved = any(len(curved_polyhedra(points, *block)) for block in polyhedra)
    if not (is_curved or any(bends(points, *block) for block in blocks)):
        return None
    pieces = [_Pieces(points, *block, splitter) for block in polyhedra if splitter]
    # A quadrilateral's diagonal has one degree more than its sides.
    degrees = [kind.order + _is_quadrilateral(kind) for kind, _ in blocks]
    degree = max(degrees + [each.degree for each in pieces])
    if pieces and degree > _HIGHEST_DEGREE:
        return (
            f"curved hexahedra, prisms and pyramids are followed up to order "
            f"{_HIGHEST_DEGREE // 2}; lower Mesh.ElementOrder, or name the .geo file"
        )
    displacements: list[Displacements] = []
    for corners in range(1, min(polygon.dimension + 1, degree) + 1):
        parts = [
            part for each in pieces for part in each.displacements(corners, degree, displacements)
        ]
        for kind, nodes in blocks if corners > 1 else ():
            parts += _block_displacements(points, kind, nodes, corners, degree, displacements)
        if parts:
            joined = Displacements.join(parts)
            _, distinct_rows = number_columns(joined.nodes.T)
            displacements.append(joined.take(distinct_rows))
    ascending = np.sort(cells, axis=1)
    curved = ascending[touched(ascending, displacements)]
    element_maps = ElementMaps(degree, points[curved], *blend(degree, curved, displacements))
    is_folded = may_fold(element_maps)
    if is_folded.any():
        centre = element_maps.vertices[is_folded][0].mean(axis=0)
        return (
            f"the curved cell at {place(centre)} folds, or nearly so. "
            "Mesh more finely there, set Mesh.HighOrderOptimize = 2, or name the .geo file"
        )
    return with_element_maps(polygon, cells, curved, element_maps)


class _Pieces:
    """The tetrahedra of a block of polyhedra, whose faces have polynomials of this `degree`."""

    def __init__(self, points: Floats, kind: CellType, nodes: Integers, splitter: Splitter) -> None:
        self._points = points
        self._kind = kind
        tetrahedra, owners = splitter.cells_with_owners(nodes[:, : kind.corners])
        self._tetrahedra = np.sort(tetrahedra, axis=1)
        self._nodes = nodes[owners]
        # Each corner's number in its polyhedron. A node that was put inside comes after them all.
        is_corner = self._tetrahedra[..., None] == self._nodes[:, None, : kind.corners]
        self._local = np.where(is_corner.any(axis=2), is_corner.argmax(axis=2), kind.corners)
        has_face_nodes = kind.nodes > kind.corners + (kind.order - 1) * len(edges_of(kind.corners))
        self.degree = 2 * kind.order if has_face_nodes else kind.order + 1

    def displacements(
        self, corners: int, degree: int, known: list[Displacements]
    ) -> Iterator[Displacements]:
        """Those of the nodes, edges or faces, in this `degree`, beyond the `known` ones."""
        if corners > 3:
            return
        chosen = list(combinations(range(4), corners))
        listed = self._tetrahedra[:, chosen].reshape(-1, corners)
        _, rows = number_columns(listed.T)
        local = self._local[:, chosen].reshape(-1, corners)[rows]
        numbers, first = number_columns(local.T)
        coordinates = inner_nodes(corners, degree)
        for number, pattern in enumerate(local[first]):
            alike = rows[numbers == number]
            ends = listed[alike]
            origins = self._points[ends[:, :1]]
            places = coordinates @ reference_corners(self._kind.corners)[pattern]
            nodes = self._points[self._nodes[alike // len(chosen)]] - origins
            values = node_weights(self._kind, places) @ nodes
            values -= coordinates @ (self._points[ends] - origins)
            if known:
                values -= bernstein.basis(degree, coordinates.T).T @ blend(degree, ends, known)[0]
            sizes = _tolerances(nodes[:, : self._kind.corners] + origins)
            is_kept = np.abs(values).max(axis=(1, 2)) > sizes
            factors = interpolate(degree, coordinates, values[is_kept])
            yield Displacements(ends[is_kept], factors, np.zeros(is_kept.sum()))


def _is_quadrilateral(kind: CellType) -> bool:
    return kind.dimension == 2 and kind.corners == 4


def _tolerances(vertices: Floats) -> Floats:
    """The offsets (n,) that mean nothing on simplices with `vertices` (n, k, d)."""
    sizes = np.ptp(vertices, axis=1).max(axis=1)
    return _STRAIGHT_TOLERANCE * sizes + _NOISE * np.abs(vertices).max(axis=(1, 2))


@cache
def _nodes_between(kind: CellType, chosen: tuple[int, ...]) -> tuple[Integers, Floats]:
    """The local nodes (m,) strictly between the `chosen` corners, and their coordinates (m, k)."""
    weights = node_lattice(kind)
    inside = np.flatnonzero(((weights > 0) == np.isin(range(kind.corners), chosen)).all(axis=1))
    return inside, weights[inside][:, chosen] / weights[inside].sum(axis=1, keepdims=True)


def bends(points: Floats, kind: CellType, nodes: Integers) -> bool:
    """Whether an edge or face is curved. Nodes that only slide along one change no shape."""
    for corners in range(2, kind.dimension + 1):
        for chosen in combinations(range(kind.corners), corners):
            inside, _ = _nodes_between(kind, chosen)
            if len(inside):
                vertices = points[nodes[:, chosen]]
                axes = np.linalg.qr((vertices[:, 1:] - vertices[:, :1]).mT)[0]
                offsets = points[nodes[:, inside]] - vertices[:, :1]
                heights = np.abs(offsets - offsets @ axes @ axes.mT).max(axis=(1, 2))
                if (heights > _tolerances(vertices)).any():
                    return True
    return False


def _block_displacements(
    points: Floats,
    kind: CellType,
    nodes: Integers,
    corners: int,
    degree: int,
    known: list[Displacements],
) -> list[Displacements]:
    """The displacements of a block's edges, faces or insides, beyond those `known` on its rims."""
    is_quadrilateral = _is_quadrilateral(kind)
    if is_quadrilateral and corners > 2:
        return []
    found = [_diagonals(points, kind, nodes, degree)] if is_quadrilateral else []
    for chosen in combinations(range(kind.corners), corners):
        inside, coordinates = _nodes_between(kind, chosen)
        if not len(inside):
            continue
        orders = np.argsort(nodes[:, chosen], axis=1)
        numbers, first = number_columns(orders.T)
        for number, order in enumerate(orders[first]):
            alike = nodes[numbers == number]
            ends = alike[:, chosen][:, order]
            weights = coordinates[:, order]
            values = points[alike[:, inside]] - points[ends[:, :1]]
            values -= weights @ (points[ends] - points[ends[:, :1]])
            if known:
                values -= bernstein.basis(degree, weights.T).T @ blend(degree, ends, known)[0]
            found.append(_interpolated(points, ends, kind.order, weights, values, degree))
    return found


def _interpolated(
    points: Floats, ends: Integers, order: int, weights: Floats, values: Floats, degree: int
) -> Displacements:
    """The displacements of simplices with the nodes `ends` (n, k), written in `degree`.

    They are of degree `order`, and have the `values` (n, m, d) at the barycentric `weights` (m, k).
    Those within the tolerance are left out.
    """
    rows = np.abs(values).max(axis=(1, 2)) > _tolerances(points[ends])
    corners = ends.shape[1]
    factors = interpolate(order, weights, values[rows])
    if order < degree:
        lattice = bernstein.indices(corners, degree - corners).T / (degree - corners)
        elevated = bernstein.basis(order - corners, lattice).T @ factors
        factors = bernstein.from_lattice(corners, degree - corners) @ elevated
    return Displacements(ends[rows], factors, np.zeros(rows.sum()))


def _diagonals(points: Floats, kind: CellType, nodes: Integers, degree: int) -> Displacements:
    """Bend the cuts of quadrilaterals as Coons's patch does, so that they avoid the curved sides.

    With sides S_i(t) that run from corner i to i + 1, the cut from corner 0 to corner 2 is
    displaced by (1 - t) (S_0(t) + S_3(1 - t)) + t (S_1(t) + S_2(1 - t)).
    """
    cuts = split_quadrilaterals(np.pad(points, ((0, 0), (0, 1))), nodes[:, :4])[::2, ::2]
    turned = cuts[:, 0] != nodes[:, 0]
    weights = inner_lattice(2, kind.order + 1) / (kind.order + 1)
    sides = []
    for chosen in ((0, 1), (1, 2), (2, 3), (3, 0)):
        inside, coordinates = _nodes_between(kind, chosen)
        ends = points[nodes[:, chosen]]
        offsets = points[nodes[:, inside]] - ends[:, :1] - coordinates @ (ends - ends[:, :1])
        factors = interpolate(kind.order, coordinates, offsets)
        sides.append(displacement_basis(kind.order, weights) @ factors)
    first, second, third, fourth = np.where(turned[:, None, None], np.roll(sides, 1, axis=0), sides)
    at_start = first + fourth[:, ::-1]
    at_end = second + third[:, ::-1]
    values = weights[:, :1] * at_start + weights[:, 1:] * at_end
    values = np.where((cuts[:, 0] > cuts[:, 1])[:, None, None], values[:, ::-1], values)
    return _interpolated(points, np.sort(cuts, axis=1), kind.order + 1, weights, values, degree)
