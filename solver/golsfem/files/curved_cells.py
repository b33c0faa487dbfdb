"""The shape that a file's cells of higher order describe."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, number_columns
from golsfem.errors import place
from golsfem.files.msh_format import Shape as Kind
from golsfem.files.node_order import node_lattice
from golsfem.files.polyhedral_cells import is_polyhedral
from golsfem.files.shape_record import with_charts
from golsfem.mesh import bernstein
from golsfem.mesh.blending import Bulges, blend, bulge_basis, inner_lattice, interpolate, touched
from golsfem.mesh.charts import Charts
from golsfem.mesh.folds import may_fold
from golsfem.mesh.quadrilaterals import split_quadrilaterals
from golsfem.mesh.simplicial import Mesh, Shape

_NOISE = 1e-10  # of a cell's size: Gmsh places the nodes on straight edges by iteration


def described_shape(
    polygon: Mesh, points: Floats, cells: Integers, blocks: Sequence[tuple[Kind, Integers]]
) -> Shape | str | None:
    """The shape behind the `polygon` of `points` (N, d) and `cells` (M, d + 1).

    `blocks` hold the file's cells of higher order, as rows (n, nodes) of `points`. Polyhedra
    among them must be straight.
    """
    blocks = [block for block in blocks if not is_polyhedral(block[0])]
    if not any(bends(points, *block) for block in blocks):
        return None
    # A quadrilateral's diagonal has one degree more than its sides.
    degree = max(kind.order + (kind[:2] == (2, 4)) for kind, _ in blocks)
    bulges: list[Bulges] = []
    for corners in range(2, min(polygon.dimension + 1, degree) + 1):
        parts = [x for block in blocks for x in _parts(points, *block, corners, degree, bulges)]
        if parts:
            joined = Bulges.join(parts)
            bulges.append(joined.take(number_columns(joined.nodes.T)[1]))
    ascending = np.sort(cells, axis=1)
    curved = ascending[touched(ascending, bulges)]
    charts = Charts(degree, points[curved], *blend(degree, curved, bulges))
    if (folded := may_fold(charts)).any():
        return (
            f"the curved cell at {place(charts.vertices[folded][0].mean(axis=0))} folds, or nearly "
            "so. Mesh more finely there, set Mesh.HighOrderOptimize = 2, or name the .geo file"
        )
    return with_charts(polygon, cells, curved, charts)


def _noise(vertices: Floats) -> Floats:
    """The offsets (n,) that mean nothing on simplices with `vertices` (n, k, d)."""
    sizes = np.ptp(vertices, axis=1).max(axis=1)
    return _NOISE * sizes + 16 * EPSILON * np.abs(vertices).max(axis=(1, 2))


@cache
def _members(kind: Kind, chosen: tuple[int, ...]) -> tuple[Integers, Floats]:
    """The local nodes (m,) strictly between the `chosen` corners, and their coordinates (m, k)."""
    weights = node_lattice(kind)
    inside = np.flatnonzero(((weights > 0) == np.isin(range(kind.corners), chosen)).all(axis=1))
    return inside, weights[inside][:, chosen] / weights[inside].sum(axis=1, keepdims=True)


def bends(points: Floats, kind: Kind, nodes: Integers) -> bool:
    """Whether an edge or face is curved. Nodes that only slide along one change no shape."""
    for corners in range(2, kind.dimension + 1):
        for chosen in combinations(range(kind.corners), corners):
            if len(inside := _members(kind, chosen)[0]):
                vertices = points[nodes[:, chosen]]
                axes = np.linalg.qr((vertices[:, 1:] - vertices[:, :1]).mT)[0]
                offsets = points[nodes[:, inside]] - vertices[:, :1]
                heights = np.abs(offsets - offsets @ axes @ axes.mT).max(axis=(1, 2))
                if (heights > _noise(vertices)).any():
                    return True
    return False


def _parts(
    points: Floats, kind: Kind, nodes: Integers, corners: int, degree: int, known: list[Bulges]
) -> list[Bulges]:
    """The bulges of a block's edges, faces or insides, beyond the `known` ones of their rims."""
    is_quadrilateral = kind[:2] == (2, 4)
    if is_quadrilateral and corners > 2:
        return []
    found = [_diagonals(points, kind, nodes, degree)] if is_quadrilateral else []
    for chosen in combinations(range(kind.corners), corners):
        inside, coordinates = _members(kind, chosen)
        if not len(inside):
            continue
        orders = np.argsort(nodes[:, chosen], axis=1)
        numbers, first = number_columns(orders.T)
        for number, order in enumerate(orders[first]):
            alike = nodes[numbers == number]
            ends, weights = alike[:, chosen][:, order], coordinates[:, order]
            values = points[alike[:, inside]] - points[ends[:, :1]]
            values -= weights @ (points[ends] - points[ends[:, :1]])
            if known:
                values -= bernstein.basis(degree, weights.T).T @ blend(degree, ends, known)[0]
            found.append(_bulges(points, ends, kind.order, weights, values, degree))
    return found


def _bulges(
    points: Floats, ends: Integers, order: int, weights: Floats, values: Floats, degree: int
) -> Bulges:
    """Those of degree `order` with `values` (n, m, d) at `weights` (m, k), written in `degree`."""
    rows = np.abs(values).max(axis=(1, 2)) > _noise(points[ends])
    corners = ends.shape[1]
    factors = interpolate(order, weights, values[rows])
    if order < degree:
        lattice = bernstein.indices(corners, degree - corners).T / (degree - corners)
        elevated = bernstein.basis(order - corners, lattice).T @ factors
        factors = bernstein.from_lattice(corners, degree - corners) @ elevated
    return Bulges(ends[rows], factors, np.zeros(rows.sum()))


def _diagonals(points: Floats, kind: Kind, nodes: Integers, degree: int) -> Bulges:
    """Bend the cuts of quadrilaterals as Coons's patch does, so that they avoid the curved sides.

    With sides S_i(t) that run from corner i to i + 1, the cut from corner 0 to corner 2 bulges by
    (1 - t) (S_0(t) + S_3(1 - t)) + t (S_1(t) + S_2(1 - t)).
    """
    cuts = split_quadrilaterals(np.pad(points, ((0, 0), (0, 1))), nodes[:, :4])[::2, ::2]
    turned = cuts[:, 0] != nodes[:, 0]
    weights = inner_lattice(2, kind.order + 1) / (kind.order + 1)
    sides = []
    for chosen in ((0, 1), (1, 2), (2, 3), (3, 0)):
        inside, coordinates = _members(kind, chosen)
        ends = points[nodes[:, chosen]]
        offsets = points[nodes[:, inside]] - ends[:, :1] - coordinates @ (ends - ends[:, :1])
        factors = interpolate(kind.order, coordinates, offsets)
        sides.append(bulge_basis(kind.order, weights) @ factors)
    first, second, third, fourth = np.where(turned[:, None, None], np.roll(sides, 1, axis=0), sides)
    values = weights[:, :1] * (first + fourth[:, ::-1]) + weights[:, 1:] * (second + third[:, ::-1])
    values = np.where((cuts[:, 0] > cuts[:, 1])[:, None, None], values[:, ::-1], values)
    return _bulges(points, np.sort(cuts, axis=1), kind.order + 1, weights, values, degree)
