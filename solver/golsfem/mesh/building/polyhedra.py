"""Split pyramids, prisms and hexahedra into conforming tetrahedra.

Each quadrilateral face is cut by a rule that sees only that face, so neighbours agree. The cut
goes through the face's first node in one global order. Then all cuts at a cell's first node pass
through it, and the cell is the cone from that node over its other faces. A cell for which
that fails is the cone from a new node inside it.
"""

from itertools import combinations

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, find_columns
from golsfem.errors import InputError, place
from golsfem.mesh.building.quadrilaterals import corner_areas

# By the number of corners, in Gmsh's order. Seen from outside, each face runs anticlockwise.
FACES: dict[int, tuple[tuple[int, ...], ...]] = {
    5: ((0, 1, 4), (3, 0, 4), (1, 2, 4), (2, 3, 4), (0, 3, 2, 1)),
    6: ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (0, 3, 5, 2), (1, 2, 5, 4)),
    8: ((0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)),
}
# A cut is poor if its smaller triangle has less than this share of the other diagonal's.
_POOR_CUT = 0.2
# A tetrahedron with no more than this share of its cell's volume is a sliver, and is avoided.
_SLIVER = 1e-3


class Splitter:
    """Splits the cells and faces of one mesh, which has `points` (N, 3) and `tetrahedra` (M, 4).

    `points` grows by the nodes that are put inside cells.
    """

    def __init__(self, points: Floats, tetrahedra: Integers) -> None:
        self.points = points
        self._tetrahedra = tetrahedra
        # An order in space, unlike that of the numbers, cuts both sides of a thin cell alike,
        # and does not change when the mesh is renumbered. The slopes are irrational to avoid ties.
        heights = points[:, 0] + points[:, 1] / np.sqrt(2) + points[:, 2] / np.pi
        self._ranks = np.argsort(np.argsort(heights, kind="stable"))
        self._centre_numbers: dict[bytes, int] = {}

    def faces(self, quadrilaterals: Integers) -> Integers:
        """The triangles (2 n, 3) of `quadrilaterals` (n, 4).

        Triangles 2 i and 2 i + 1 come from row i, and turn as it does.
        """
        first = self._ranks[quadrilaterals].argmin(axis=1)
        rings = np.take_along_axis(quadrilaterals, (first[:, None] + np.arange(4)) % 4, axis=1)
        rings = np.where(self._needs_other_cut(rings)[:, None], np.roll(rings, 1, axis=1), rings)
        return rings[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)

    def cells(self, cells: Integers) -> Integers:
        """The tetrahedra (m, 4) of `cells` (n, 5, 6 or 8), which may have either orientation."""
        return self.cells_with_owners(cells)[0]

    def cells_with_owners(self, cells: Integers) -> tuple[Integers, Integers]:
        """The tetrahedra (m, 4) of `cells`, and the row (m,) that each comes from."""
        faces = FACES[cells.shape[1]]
        quadrilaterals = [face for face in faces if len(face) == 4]
        triangles = [face for face in faces if len(face) == 3]
        halves = self.faces(cells[:, quadrilaterals].reshape(-1, 4))
        whole = cells[:, np.array(triangles, np.intp).reshape(-1, 3)]
        hulls = np.hstack([halves.reshape(len(cells), -1, 3), whole])
        apexes = np.take_along_axis(cells, self._ranks[cells].argmin(axis=1)[:, None], axis=1)
        is_base = (hulls != apexes[..., None]).all(axis=2)
        shares = self._shares(hulls, self.points[apexes[:, 0]])
        # A cut that misses the apex, on a face that holds it, would leave a sliver on that face.
        is_sound = is_base.sum(axis=1) == self._base_counts(cells, apexes)
        is_sound &= ((shares > _SLIVER) | ~is_base).all(axis=1)
        others = np.flatnonzero(~is_sound)
        if len(others):
            apexes[others, 0] = self._add(self._centres(cells[others], hulls[others]))
            is_base[others] = True
        owners, _ = np.nonzero(is_base)
        return np.column_stack([hulls[is_base], apexes[owners]]), owners

    def _add(self, centres: Floats) -> list[int]:
        """Node numbers for `centres` (n, 3). A cell that recurs in another group keeps its node."""
        known = self._centre_numbers
        count = len(self._ranks)
        numbers = [known.setdefault(centre.tobytes(), count + len(known)) for centre in centres]
        added = np.frombuffer(b"".join(known)).reshape(-1, 3)
        self.points = np.vstack([self.points[:count], added])
        return numbers

    def _needs_other_cut(self, rings: Integers) -> Flags:
        """Where the cut from corner 0 of `rings` (n, 4) is poor, or not that of a tetrahedron."""
        # Both neighbours must round alike, so they go round the face in the same direction.
        rings = np.where(rings[:, 1:2] < rings[:, 3:], rings, rings[:, [0, 3, 2, 1]])
        areas = corner_areas(self.points, rings)
        is_poor = np.minimum(areas[1], areas[3]) < _POOR_CUT * np.minimum(areas[0], areas[2])
        is_near = np.bincount(rings.ravel(), minlength=len(self.points)) > 0
        near = self._tetrahedra[is_near[self._tetrahedra].sum(axis=1) >= 3]
        if not len(near):
            return is_poor
        taken = np.sort(near, axis=1)[:, list(combinations(range(4), 3))].reshape(-1, 3).T
        has_first = find_columns(np.sort(rings[:, [0, 1, 2]], axis=1).T, taken) >= 0
        has_other = find_columns(np.sort(rings[:, [0, 1, 3]], axis=1).T, taken) >= 0
        return has_other | (is_poor & ~has_first)

    @staticmethod
    def _base_counts(cells: Integers, apexes: Integers) -> Integers:
        """How many triangles (n,) the faces have that lack the `apexes` (n, 1)."""
        faces = FACES[cells.shape[1]]
        counts = [(len(face) - 2) * (cells[:, face] != apexes).all(axis=1) for face in faces]
        return np.sum(counts, axis=0)

    def _shares(self, hulls: Integers, apexes: Floats) -> Floats:
        """The signed share (n, t) of a cell's volume in the cone over each triangle (n, t, 3)."""
        edges = [self.points[hulls[..., corner]] - apexes[:, None] for corner in range(3)]
        volumes = (np.cross(edges[0], edges[1]) * edges[2]).sum(axis=2)
        totals = volumes.sum(axis=1, keepdims=True)
        return np.divide(volumes, totals, out=np.zeros_like(volumes), where=totals != 0)

    def _centres(self, cells: Integers, hulls: Integers) -> Floats:
        """Points (n, 3) that see all of the `hulls` (n, t, 3) from inside."""
        centres = self.points[cells].mean(axis=1)
        # The mean may lie outside a cell that is not convex.
        for row in np.flatnonzero(self._shares(hulls, centres).min(axis=1) <= _SLIVER):
            offset = _best_apex(self.points[hulls[row]] - centres[row])
            if offset is None:
                raise InputError(
                    f"the cell at {place(centres[row])} is flat, or too twisted to be split into "
                    "tetrahedra. Mesh more finely there, or without Recombine"
                )
            centres[row] += offset
        return centres


def _best_apex(hull: Floats) -> Floats | None:
    """The point (3,) whose least cone over the triangles (t, 3, 3) is largest, if it has a volume.

    Each cone's volume is affine in the point, so this is a linear programme.
    """
    from scipy.optimize import linprog  # slow to import, and seldom needed

    volumes = np.linalg.det(hull)
    total = volumes.sum()
    if not total:
        return None
    size = np.abs(hull).max()
    slopes = np.cross(hull[:, 1] - hull[:, 0], hull[:, 2] - hull[:, 0]) * size / total
    rows = np.column_stack([slopes, np.ones(len(hull))])
    # The unknowns are the point over `size`, and the least share of the volume.
    found = linprog([0, 0, 0, -1], rows, volumes / total, bounds=(None, None))
    return size * found.x[:3] if found.success and found.x[3] > _SLIVER**2 else None
