"""Relate meshes that refine one initial mesh but do not record how."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import InputError, place
from golsfem.mesh.bisection import containing_facets, refine
from golsfem.mesh.construction import build_mesh
from golsfem.mesh.locate import barycentric, locate
from golsfem.mesh.simplicial import Mesh

# Files often hold coordinates in single precision.
_TOLERANCE = 2e-6


def holders(fine: Mesh, coarse: Mesh) -> tuple[Integers, Floats]:
    """The coarse cell (M,) at each fine cell's centre, and the corners' coordinates in it.

    The coordinates are (M, d + 1, d + 1), with those near zero made zero.
    """
    vertices = fine.cell_vertices()
    parents = locate(coarse, vertices.mean(axis=1))
    if (parents < 0).any():
        near = place(vertices[:, :, parents.argmin()].mean(axis=1))
        raise InputError(f"the cell at {near} lies outside the problem's mesh")
    layouts = np.array([barycentric(coarse, parents, x) for x in vertices.swapaxes(0, 1)])
    sizes = (fine.volumes / coarse.volumes[parents]) ** (1 / fine.dimension)
    layouts[np.abs(layouts) < np.minimum(_TOLERANCE, 1e-2 * sizes)] = 0
    return parents, np.moveaxis(layouts / layouts.sum(axis=1, keepdims=True), -1, 0)


def _straddles(layouts: Floats) -> Flags:
    return layouts.min(axis=(1, 2)) < 0


def inherit_groups(initial: Mesh, points: Floats, cells: Integers) -> Mesh:
    """The mesh with these `points` (N, d) and `cells` (M, d + 1), which must refine `initial`."""
    bare = build_mesh(points, cells, [], [])
    parents, layouts = holders(bare, initial)

    def refuse(flags: Flags, cause: str) -> None:
        if flags.any():
            near = place(bare.cell_vertices()[:, :, flags.argmax()].mean(axis=1))
            raise InputError(
                f"the mesh is no refinement of the problem's: the cell at {near} {cause}"
            )

    refuse(_straddles(layouts), "crosses one of its facets")
    sides = containing_facets(layouts).T
    parts = np.where(sides >= 0, initial.parts[sides, parents], -1).astype(np.int32)
    refuse(((parts >= 0) != (bare.parts >= 0)).any(axis=0), "has a hanging node or borders a hole")
    if len(np.unique(parents)) < initial.cell_count:
        raise InputError("the mesh covers only part of the problem's domain")
    # Put rounded nodes back on the initial facets, so that the domain is the problem's own.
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
