"""Relate meshes that refine one initial mesh but do not record how."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import InputError, place
from golsfem.mesh.building.construction import build_mesh
from golsfem.mesh.refinement.bisection import containing_facets, refine
from golsfem.mesh.search.locate import barycentric, locate
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.storage import decimal_error

# A barycentric coordinate this small is zero, however many digits the nodes seem to have.
_TOLERANCE = 2e-6
# In a tiny cell, it must also be below this share of the cell's size over its parent's.
_NEGLIGIBLE_SHARE = 1e-2
# Rounding excuses no more than this share of a cell's height.
_MAX_SHARE = 0.2
# A rounded centre may lie this far outside its parent, in barycentric coordinates.
_LOCATION_TOLERANCE = 1e-7
# Binary fractions are restored up to so many bits, while they lie this many tolerances apart.
# Closer ones would fit by chance.
_MOST_BITS = 30
_LEAST_SPACING = 8
# A cell that keeps less than this share of its volume when its nodes are restored has collapsed.
_COLLAPSED_SHARE = 1e-2
# Nodes that would move by no more than this share of the largest coordinate differ by rounding.
_RELATIVE_NOISE = 1e-13
# A cell is worth bisecting towards another only above this share of its volume. A child has 0.5.
_SPLIT_SHARE = 0.6


def _layouts(fine: Mesh, coarse: Mesh) -> tuple[Integers, Floats]:
    """Each fine cell's parent (M,), and its corners' coordinates (M, d + 1, d + 1) in that."""
    vertices = fine.cell_vertices()
    parents = locate(coarse, vertices.mean(axis=1), _LOCATION_TOLERANCE)
    if (parents < 0).any():
        near = place(vertices[:, :, parents.argmin()].mean(axis=1))
        raise InputError(f"the cell at {near} lies outside the problem's mesh")
    layouts = np.array([barycentric(coarse, parents, corner) for corner in vertices.swapaxes(0, 1)])
    return parents, np.moveaxis(layouts, -1, 0)


def _negligible(fine: Mesh, coarse: Mesh, parents: Integers) -> Floats:
    """The size (M, 1, 1) below which a fine cell's coordinates in its parent are zero."""
    sizes = (fine.volumes / coarse.volumes[parents]) ** (1 / fine.dimension)
    return np.minimum(_TOLERANCE, _NEGLIGIBLE_SHARE * sizes)[:, None, None]


def holders(fine: Mesh, coarse: Mesh) -> tuple[Integers, Floats]:
    """The coarse cell (M,) at each fine cell's centre, and the corners' coordinates in it.

    The coordinates are (M, d + 1, d + 1), with those near zero made zero.
    """
    parents, layouts = _layouts(fine, coarse)
    layouts[np.abs(layouts) < _negligible(fine, coarse, parents)] = 0
    return parents, layouts / layouts.sum(axis=2, keepdims=True)


def _straddles(layouts: Floats) -> Flags:
    """Flag the cells (M,) that have a corner outside their parent."""
    return layouts.min(axis=(1, 2)) < 0


def is_same(mesh: Mesh, points: Floats, cells: Integers, error: Floats) -> bool:
    """Whether these are the nodes and cells of `mesh` in its order, up to an `error` (d,).

    The corners of a cell may come in any order, and unused points do not count.
    """
    if len(cells) != mesh.cell_count:
        return False
    is_used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    numbered = np.sort((np.cumsum(is_used) - 1)[cells], axis=1)
    if not np.array_equal(numbered, np.sort(mesh.cells, axis=1)):
        return False
    return bool((np.abs(points[is_used] - mesh.points) <= error).all())


def _as_bisected(weights: Floats, tolerances: Floats) -> Floats:
    """Barycentric `weights` (N, d + 1), restored to binary fractions within the `tolerances`.

    Two roundings of one node then agree again, so that nested meshes stay nested.
    """
    weights = weights.copy()
    waiting = np.arange(len(weights))
    for scale in 2.0 ** np.arange(_MOST_BITS):
        waiting = waiting[_LEAST_SPACING * scale * tolerances[waiting].max(axis=1) < 1]
        nearest = np.round(weights[waiting] * scale) / scale
        fits = (np.abs(nearest - weights[waiting]) <= tolerances[waiting]).all(axis=1)
        fits &= nearest.sum(axis=1) == 1
        weights[waiting[fits]] = nearest[fits]
        waiting = waiting[~fits]
    return weights


def _coordinate_tolerances(bare: Mesh, initial: Mesh, parents: Integers, error: Floats) -> Floats:
    """How far (M, d + 1, d + 1) an `error` (d,) may move the corners' coordinates in `parents`."""
    gradients = initial.gradients(parents)
    cell_heights = 1 / np.linalg.norm(bare.gradients(slice(None)), axis=1)
    heights = np.full(bare.node_count, np.inf)
    np.minimum.at(heights, bare.cells, cell_heights.T)
    # Floating-point numbers are finer near the origin, where meshes are often graded.
    sizes = np.abs(bare.points).max(axis=1)[bare.corners].max(axis=0)
    local = np.maximum(error.max() * sizes / sizes.max(), decimal_error(bare.points))
    errors = np.minimum(error[:, None], local)
    from_rounding = np.einsum("idm,dm->mi", np.abs(gradients), errors)[:, None]
    slopes = np.linalg.norm(gradients, axis=1).T[:, None]
    return np.minimum(from_rounding, _MAX_SHARE * heights[bare.cells, None] * slopes)


def _deciding_corners(bare: Mesh, is_zero: Flags) -> Integers:
    """For each node, the cell and the corner (2, N) that put it on the most initial facets."""
    counts = is_zero.sum(axis=2)
    most = np.zeros(bare.node_count, dtype=int)
    np.maximum.at(most, bare.cells, counts)
    has_most = counts == most[bare.cells]
    deciding = np.empty((2, bare.node_count), dtype=np.intp)
    deciding[:, bare.cells[has_most]] = np.nonzero(has_most)
    return deciding


def _restored_layouts(bare: Mesh, initial: Mesh, error: Floats) -> tuple[Integers, Floats]:
    """As `holders`, with rounded nodes back on the initial facets; NaN for a cell across one.

    Each node is placed once, so that all its cells agree on where it is.
    """
    parents, layouts = _layouts(bare, initial)
    tolerances = _coordinate_tolerances(bare, initial, parents, error)
    is_zero = np.abs(layouts) <= np.maximum(tolerances, _negligible(bare, initial, parents))
    cells, corners = _deciding_corners(bare, is_zero)
    weights = np.where(is_zero[cells, corners], 0, layouts[cells, corners])
    with np.errstate(invalid="ignore"):
        weights /= weights.sum(axis=1, keepdims=True)
    weights = _as_bisected(weights, 2 * tolerances[cells, corners] * (weights != 0))

    # Carry each node's weights from the parent of its deciding cell to those of its other cells.
    holding = initial.cells[parents[cells]]
    wanted = initial.cells[parents]
    for corner, nodes in enumerate(bare.corners):
        matches = holding[nodes, :, None] == wanted[:, None]
        layouts[:, corner] = np.einsum("mi,mij->mj", weights[nodes], matches)
        is_lost = (weights[nodes] != 0) & ~matches.any(axis=2)
        layouts[is_lost.any(axis=1), corner] = np.nan
    return parents, layouts


def inherit_groups(initial: Mesh, points: Floats, cells: Integers, error: Floats) -> Mesh:
    """The mesh with these `points` (N, d) and `cells` (M, d + 1), which must refine `initial`.

    The points may be off by `error` (d,).
    """
    bare = build_mesh(points, cells, [], [])
    parents, layouts = _restored_layouts(bare, initial, error)

    def refuse(flags: Flags, cause: str) -> None:
        if flags.any():
            near = place(bare.cell_vertices()[:, :, flags.argmax()].mean(axis=1))
            raise InputError(
                f"the mesh is no refinement of the problem's: the cell at {near} {cause}"
            )

    refuse(~(layouts.min(axis=(1, 2)) >= 0), "crosses one of its facets")
    ratios = np.linalg.det(layouts) * initial.signed_volumes[parents] / bare.signed_volumes
    refuse(ratios < _COLLAPSED_SHARE, "collapses onto one of its facets")
    sides = containing_facets(layouts).T
    parts = np.where(sides >= 0, initial.parts[sides, parents], -1).astype(np.int32)
    refuse(((parts >= 0) != (bare.parts >= 0)).any(axis=0), "has a hanging node or borders a hole")
    if len(np.unique(parents)) < initial.cell_count:
        raise InputError("the mesh covers only part of the problem's domain")
    # With the nodes back on the initial facets, the domain is the problem's own.
    snapped = bare.points.copy()
    snapped[bare.cells] = layouts @ initial.points[initial.cells[parents]]
    maps = layouts[:, 1:, 1:] - layouts[:, :1, 1:]
    spans = np.einsum("mij,jdm->idm", maps, initial.spans[..., parents])
    blur = initial.blur[parents]
    moves = np.abs(snapped - bare.points).max(axis=1)
    if moves.max() <= _RELATIVE_NOISE * np.abs(snapped).max():
        blur = np.maximum(blur, moves[bare.corners].max(axis=0) * initial.steepness(parents))
        snapped = bare.points
        spans = bare.spans
    return replace(
        bare,
        points=snapped,
        spans=np.ascontiguousarray(spans),
        regions=initial.regions[parents],
        blur=blur,
        parts=parts,
        region_groups=initial.region_groups,
        boundary_groups=tuple(replace(group, inner=None) for group in initial.boundary_groups),
        notes=initial.notes,
        **initial.inherited(parents),
    )


def common_refinement(initial: Mesh, first: Mesh, second: Mesh) -> tuple[Mesh, bool]:
    """A mesh as fine as both, and whether it refines both exactly.

    It does if one refines the other, or if both come from bisecting `initial`.
    """
    coarser, finer = sorted((second, first), key=lambda mesh: mesh.cell_count)
    if finer is coarser or not _straddles(holders(finer, coarser)[1]).any():
        return finer, True
    mesh = initial
    while True:
        crossing = np.zeros(mesh.cell_count, dtype=bool)
        marked = np.zeros(mesh.cell_count, dtype=bool)
        for other in (first, second):
            parents, layouts = holders(mesh, other)
            straddles = _straddles(layouts)
            crossing |= straddles
            marked |= straddles & (mesh.volumes > _SPLIT_SHARE * other.volumes[parents])
        if not marked.any():
            return mesh.as_initial(), not crossing.any()
        mesh = refine(mesh, marked).fine
