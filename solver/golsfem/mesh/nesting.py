"""Relate meshes that refine one initial mesh but do not record how."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import InputError, place
from golsfem.mesh.bisection import containing_facets, refine
from golsfem.mesh.construction import build_mesh
from golsfem.mesh.locate import barycentric, locate
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.storage import decimal_error

# A barycentric coordinate this small is zero, however many digits the nodes seem to have.
_TOLERANCE = 2e-6
# Rounding excuses no more than this share of a cell's height.
_MAX_SHARE = 0.2


def _layouts(fine: Mesh, coarse: Mesh) -> tuple[Integers, Floats]:
    vertices = fine.cell_vertices()
    parents = locate(coarse, vertices.mean(axis=1), 1e-7)
    if (parents < 0).any():
        near = place(vertices[:, :, parents.argmin()].mean(axis=1))
        raise InputError(f"the cell at {near} lies outside the problem's mesh")
    layouts = np.array([barycentric(coarse, parents, x) for x in vertices.swapaxes(0, 1)])
    return parents, np.moveaxis(layouts, -1, 0)


def _negligible(fine: Mesh, coarse: Mesh, parents: Integers) -> Floats:
    sizes = (fine.volumes / coarse.volumes[parents]) ** (1 / fine.dimension)
    return np.minimum(_TOLERANCE, 1e-2 * sizes)[:, None, None]


def holders(fine: Mesh, coarse: Mesh) -> tuple[Integers, Floats]:
    """The coarse cell (M,) at each fine cell's centre, and the corners' coordinates in it.

    The coordinates are (M, d + 1, d + 1), with those near zero made zero.
    """
    parents, layouts = _layouts(fine, coarse)
    layouts[np.abs(layouts) < _negligible(fine, coarse, parents)] = 0
    return parents, layouts / layouts.sum(axis=2, keepdims=True)


def _straddles(layouts: Floats) -> Flags:
    return layouts.min(axis=(1, 2)) < 0


def is_same(mesh: Mesh, points: Floats, cells: Integers, error: Floats) -> bool:
    """Whether these are the nodes and cells of `mesh` in its order, up to an `error` (d,).

    The corners of a cell may come in any order, and unused points do not count.
    """
    if len(cells) != mesh.cell_count:
        return False
    is_used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    numbered = np.sort((np.cumsum(is_used) - 1)[cells], axis=1)
    return np.array_equal(numbered, np.sort(mesh.cells, axis=1)) and bool(
        (np.abs(points[is_used] - mesh.points) <= error).all()
    )


def _as_bisected(weights: Floats, slack: Floats) -> Floats:
    """Barycentric `weights` (N, d + 1), restored where they are binary fractions within `slack`.

    Two roundings of one node then agree again, so that nested meshes stay nested.
    """
    weights, waiting = weights.copy(), np.arange(len(weights))
    for scale in 2.0 ** np.arange(30):
        waiting = waiting[8 * scale * slack[waiting].max(axis=1) < 1]
        nearest = np.round(weights[waiting] * scale) / scale
        fits = (np.abs(nearest - weights[waiting]) <= slack[waiting]).all(axis=1)
        fits &= nearest.sum(axis=1) == 1
        weights[waiting[fits]], waiting = nearest[fits], waiting[~fits]
    return weights


def _restored_layouts(bare: Mesh, initial: Mesh, error: Floats) -> tuple[Integers, Floats]:
    """As `holders`, with rounded nodes back on the initial facets; NaN for a cell across one.

    Each node is placed once, so that all its cells agree on where it is.
    """
    parents, layouts = _layouts(bare, initial)
    gradients = initial.gradients(parents)
    heights = np.full(bare.node_count, np.inf)
    np.minimum.at(heights, bare.cells, 1 / np.linalg.norm(bare.gradients(slice(None)), axis=1).T)
    # Floating-point numbers are finer near the origin, where meshes are often graded.
    sizes = np.abs(bare.points).max(axis=1)[bare.corners].max(axis=0)
    local = np.maximum(error.max() * sizes / sizes.max(), decimal_error(bare.points))
    errors = np.minimum(error[:, None], local)
    slack = np.minimum(
        np.einsum("idm,dm->mi", np.abs(gradients), errors)[:, None],
        _MAX_SHARE * heights[bare.cells, None] * np.linalg.norm(gradients, axis=1).T[:, None],
    )
    is_zero = np.abs(layouts) <= np.maximum(slack, _negligible(bare, initial, parents))
    # The cell that puts a node on the most facets decides.
    counts, most = is_zero.sum(axis=2), np.zeros(bare.node_count, dtype=int)
    np.maximum.at(most, bare.cells, counts)
    deciding = np.empty((2, bare.node_count), dtype=np.intp)
    deciding[:, bare.cells[counts == most[bare.cells]]] = np.nonzero(counts == most[bare.cells])
    cells, corners = deciding
    weights = np.where(is_zero[cells, corners], 0, layouts[cells, corners])
    with np.errstate(invalid="ignore"):
        weights /= weights.sum(axis=1, keepdims=True)
    weights = _as_bisected(weights, 2 * slack[cells, corners] * (weights != 0))
    holding, wanted = initial.cells[parents[cells]], initial.cells[parents]
    for corner, nodes in enumerate(bare.corners):
        matches = holding[nodes, :, None] == wanted[:, None]
        layouts[:, corner] = np.einsum("mi,mij->mj", weights[nodes], matches)
        layouts[((weights[nodes] != 0) & ~matches.any(axis=2)).any(axis=1), corner] = np.nan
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
    refuse(ratios < 1e-2, "collapses onto one of its facets")
    sides = containing_facets(layouts).T
    parts = np.where(sides >= 0, initial.parts[sides, parents], -1).astype(np.int32)
    refuse(((parts >= 0) != (bare.parts >= 0)).any(axis=0), "has a hanging node or borders a hole")
    if len(np.unique(parents)) < initial.cell_count:
        raise InputError("the mesh covers only part of the problem's domain")
    # With the nodes back on the initial facets, the domain is the problem's own.
    snapped = bare.points.copy()
    snapped[bare.cells] = layouts @ initial.points[initial.cells[parents]]
    spans = np.einsum(
        "mij,jdm->idm", layouts[:, 1:, 1:] - layouts[:, :1, 1:], initial.spans[..., parents]
    )
    if np.abs(snapped - bare.points).max() <= 1e-13 * np.abs(snapped).max():
        snapped, spans = bare.points, bare.spans
    return replace(
        bare,
        points=snapped,
        spans=np.ascontiguousarray(spans),
        regions=initial.regions[parents],
        blur=initial.blur[parents],
        charts=None if initial.charts is None else initial.charts[parents],
        parts=parts,
        region_groups=initial.region_groups,
        boundary_groups=tuple(replace(group, inner=None) for group in initial.boundary_groups),
        notes=initial.notes,
    )


def common_refinement(initial: Mesh, first: Mesh, second: Mesh) -> tuple[Mesh, bool]:
    """A mesh as fine as both, and whether it refines both exactly.

    It does if one refines the other, or if both come from bisecting `initial`.
    """
    finer, coarser = sorted((second, first), key=lambda mesh: mesh.cell_count)[::-1]
    if finer is coarser or not _straddles(holders(finer, coarser)[1]).any():
        return finer, True
    mesh = initial
    while True:
        crossing, marked = np.zeros((2, mesh.cell_count), dtype=bool)
        for other in (first, second):
            parents, layouts = holders(mesh, other)
            crossing |= _straddles(layouts)
            marked |= _straddles(layouts) & (mesh.volumes > 0.6 * other.volumes[parents])
        if not marked.any():
            return mesh.as_initial(), not crossing.any()
        mesh = refine(mesh, marked).fine
