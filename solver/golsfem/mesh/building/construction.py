"""Build a checked mesh from arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from golsfem.arrays import EPSILON, Floats, Integers, find_columns, number_columns
from golsfem.errors import InputError, place
from golsfem.mesh.building.ordering import order_corners
from golsfem.mesh.building.overlaps import OVERLAP_CURE, overlap_notes
from golsfem.mesh.groups import Group, label_members
from golsfem.mesh.simplicial import Forest, Mesh


class Members(NamedTuple):
    """A group as it is given: the nodes (n, k) of its cells or facets."""

    name: str
    number: int | None
    nodes: Integers


ONE_DIMENSIONAL = "golsfem solves in 2D and 3D, so model a 1D problem as a strip"

# A cell no thicker than this share of its size, plus the rounding of its nodes, is degenerate.
_THINNEST = 1e-12

Selector = ArrayLike | Callable[..., ArrayLike]


def mesh_from_arrays(
    points: ArrayLike,
    cells: ArrayLike,
    regions: Mapping[str, Selector] | None = None,
    boundaries: Mapping[str, Selector] | None = None,
) -> Mesh:
    """Make a mesh of triangles or tetrahedra from arrays.

    Cells keep their order. So do the nodes, except that unused ones are dropped.

    Args:
        points: The coordinates (N, d).
        cells: The nodes (M, d + 1) of each cell, numbered from 0, in any orientation.
        regions: By name, a list of cells, a mask (M,), or a test `f(x, y[, z])` of the cells'
            centres.
        boundaries: By name, the nodes (n, d) of some facets, or a test of the boundary facets'
            centres.

    Returns:
        A `Mesh`.
    """
    coordinates, nodes = checked_arrays(points, cells)
    if not all(isinstance(groups, Mapping | None) for groups in (regions, boundaries)):
        raise InputError("regions and boundaries must be dictionaries, keyed by name")
    mesh, numbers = _checked_mesh(coordinates, nodes)
    is_outer = np.bincount(mesh.facets.of_cells.ravel()) == 1
    outer = np.flatnonzero(numbers < mesh.node_count)[mesh.facets.nodes[:, is_outer].T]

    def select(name: str, selector: Any, candidates: Integers) -> Members:
        if callable(selector):
            passed = np.asarray(selector(*coordinates[candidates].mean(axis=1).T), dtype=bool)
            selector = np.broadcast_to(passed, len(candidates))
        elif candidates is outer:
            try:
                facets = checked_indices(selector, outer.shape[1], coordinates)
            except InputError as error:
                raise InputError(f"the boundary {name!r}: {error.cause}") from None
            return Members(str(name), None, facets)
        try:
            chosen = candidates[np.asarray(selector)].reshape(-1, candidates.shape[1])
        except IndexError as error:
            raise InputError(f"region {name!r} does not select cells: {error}") from None
        if len(chosen) and len(number_columns(chosen.T)[1]) < len(chosen):
            raise InputError(f"region {name!r} lists a cell twice; a mask must have the type bool")
        if not len(chosen):
            raise InputError(f"the group {name!r} is empty")
        return Members(str(name), None, chosen)

    mesh = _labelled(
        mesh,
        numbers,
        [select(name, selector, nodes) for name, selector in (regions or {}).items()],
        [select(name, selector, outer) for name, selector in (boundaries or {}).items()],
    )
    return replace(mesh, notes=overlap_notes(mesh))


def real_array(given: ArrayLike, name: str) -> Floats:
    """A copy of `given` as floats."""
    try:
        return np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be a rectangular array of real numbers") from None


def checked_arrays(points: ArrayLike, cells: ArrayLike) -> tuple[Floats, Integers]:
    """Points (N, d) and cells (M, d + 1) as arrays, or an error that says what is wrong."""
    coordinates = real_array(points, "points")
    if coordinates.shape[1:] == (1,) or _has_two_columns(cells):
        raise InputError(f"the mesh is one-dimensional; {ONE_DIMENSIONAL}")
    if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3):
        raise InputError(f"points must have shape (N, 2) or (N, 3), not {coordinates.shape}")
    return coordinates, checked_indices(cells, coordinates.shape[1] + 1, coordinates)


def _has_two_columns(cells: ArrayLike) -> bool:
    try:
        return np.shape(cells)[1:] == (2,)
    except ValueError:  # ragged rows get a message of their own
        return False


def checked_indices(given: ArrayLike, width: int, points: Floats) -> Integers:
    """An array (n, width) of numbers of `points`."""
    try:
        nodes = np.asarray(given)
    except ValueError:
        raise InputError(f"each row of node numbers must have {width} entries") from None
    if nodes.ndim != 2 or nodes.shape[1] != width or not nodes.size or nodes.dtype.kind not in "iu":
        raise InputError(
            f"expected node numbers as integers of shape (n, {width}), "
            f"not {nodes.dtype} of shape {nodes.shape}"
        )
    if nodes.min() < 0 or nodes.max() >= len(points):
        raise InputError(f"node numbers must run from 0 to {len(points) - 1}")
    return nodes.astype(np.intp)


def build_mesh(
    points: Floats, cells: Integers, regions: Sequence[Members], boundaries: Sequence[Members]
) -> Mesh:
    """A mesh from points (N, d), cells (M, d + 1) and groups in the same node numbers."""
    return _labelled(*_checked_mesh(points, cells), regions, boundaries)


def _checked_mesh(points: Floats, cells: Integers) -> tuple[Mesh, Integers]:
    """The mesh without labels, and the number (N,) of each point in it, or its node count."""
    used = np.flatnonzero(np.bincount(cells.ravel()))
    numbers = np.full(len(points), len(used))
    numbers[used] = np.arange(len(used))
    points = points[used]
    if not np.isfinite(points).all():
        raise InputError("a node has a coordinate that is not finite")
    mesh = _unlabelled_mesh(points, numbers[cells])
    _check_cells(mesh, np.bincount(mesh.facets.of_cells.ravel()))
    return mesh, numbers


def _labelled(
    mesh: Mesh, numbers: Integers, regions: Sequence[Members], boundaries: Sequence[Members]
) -> Mesh:
    """The `mesh` with groups whose nodes have these `numbers` in it, and with its blur."""
    uses = np.bincount(mesh.facets.of_cells.ravel())

    def positions(groups: Sequence[Members], table: Integers) -> list[Integers]:
        """For each group, the columns of its members in `table` (k, n), or -1."""
        wanted = [np.sort(numbers[group.nodes], axis=1) for group in groups]
        if not wanted:
            return []
        found = find_columns(np.vstack(wanted).T, table)
        return np.split(found, np.cumsum([len(nodes) for nodes in wanted])[:-1])

    region_cells = positions(regions, np.sort(mesh.corners, axis=0))
    cell_labels, cell_sets = label_members(mesh.cell_count, region_cells)
    outer = np.flatnonzero(uses == 1)
    found = positions(boundaries, mesh.facets.nodes[:, outer])
    outer_members = [columns[columns >= 0] for columns in found]
    outer_labels, outer_sets = label_members(len(outer), outer_members)
    facet_labels = np.full(len(uses), -1, dtype=np.int32)
    facet_labels[outer] = outer_labels

    def boundary_group(group: Members, labels: frozenset[int], among_outer: Integers) -> Group:
        is_inner = among_outer < 0
        nodes = np.sort(numbers[group.nodes[is_inner]], axis=1).T
        are_facets = nodes.size and (find_columns(nodes, mesh.facets.nodes) >= 0).all()
        inner = nodes if are_facets else None
        return Group(group.name, group.number, labels, bool(is_inner.any()), inner)

    rounding = EPSILON * np.abs(mesh.points).max(axis=1)[mesh.corners]
    return replace(
        mesh,
        regions=cell_labels,
        blur=rounding.max(axis=0) * mesh.steepness(),
        parts=facet_labels[mesh.facets.of_cells],
        region_groups=tuple(
            Group(group.name, group.number, labels)
            for group, labels in zip(regions, cell_sets, strict=True)
        ),
        boundary_groups=tuple(
            boundary_group(group, labels, among_outer)
            for group, labels, among_outer in zip(boundaries, outer_sets, found, strict=True)
        ),
    )


def _unlabelled_mesh(points: Floats, cells: Integers) -> Mesh:
    """The geometry of `cells` (M, d + 1) alone. Its labels and its blur are placeholders."""
    corners = np.ascontiguousarray(order_corners(points, cells.T))
    blank = np.zeros(corners.shape, dtype=np.int32)
    return Mesh(
        points=points,
        corners=corners,
        tags=np.full(len(cells), points.shape[1], dtype=np.int8),
        spans=np.moveaxis(points[corners[1:]] - points[corners[0]], 1, 2).copy(),
        regions=blank[0],
        parts=blank,
        region_groups=(),
        boundary_groups=(),
        forest=Forest.of_roots(len(cells)),
        blur=np.zeros(len(cells)),
    )


def _check_cells(mesh: Mesh, uses: Integers) -> None:
    """Refuse degenerate, repeated and folded cells. `uses` (F,) counts each facet's cells."""

    def refuse(cells: Integers, cause: str) -> None:
        if len(cells):
            centre = mesh.cell_vertices(cells[:1]).mean(axis=1)[:, 0]
            raise InputError(f"the cell at {place(centre)} {cause}")

    sizes = np.abs(mesh.spans).max(axis=(0, 1))
    noise = 4 * EPSILON * np.abs(mesh.points).max(axis=1)[mesh.corners[0]]
    thinnest = _THINNEST * sizes + noise
    flat = mesh.volumes <= thinnest * sizes ** (mesh.dimension - 1)
    refuse(np.flatnonzero(flat), "is degenerate: it has no area or volume")

    cure = f". If shapes overlap there, {OVERLAP_CURE}"
    numbers, first = number_columns(np.sort(mesh.corners, axis=0))
    refuse(first[np.bincount(numbers) > 1], "is listed twice" + cure)
    facets = mesh.facets
    refuse(facets.owner[uses > 2], "shares a facet with more than one other cell" + cure)

    # The two cells of a facet must lie on opposite sides of it.
    sides, cells = np.nonzero(facets.signs < 0)
    shared = facets.of_cells[sides, cells]
    slopes = mesh.gradients(slice(None))
    across = slopes[facets.side[shared], :, facets.owner[shared]]
    folded = np.einsum("nd,nd->n", slopes[sides, :, cells], across) > 0
    refuse(cells[folded], "is folded over its neighbour" + cure)
