"""Check, cell by cell, that a mesh refines another, whoever has made it.

Each cell must lie in its parent and have its labels. Each facet must have two cells, or else lie on
a boundary facet of its parent, and those must be covered. Then every point of the domain lies in an
odd number of cells, and since the volumes add up, in exactly one.
"""

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.errors import CheckError
from golsfem.mesh.search.locate import locate
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets

# Over the largest coordinate: how far rounding may put a node from its place.
_POSITION_TOLERANCE = 1e-12
# The share of a parent's size that the rounding of all its descendants may lose.
_SIZE_TOLERANCE = 1e-9
# In barycentric coordinates: rounding may put a tiny cell's centre this far outside its parent.
_LOCATION_TOLERANCE = 1e-13


def check_refinement(coarse: Mesh, fine: Mesh, parents: Integers | None = None) -> None:
    """Raise `CheckError` unless `fine` refines `coarse`. Unknown `parents` (M,) are searched."""
    if fine is coarse:
        return
    is_known = parents is not None
    if parents is None:
        parents = locate(coarse, fine.cell_vertices().mean(axis=1), _LOCATION_TOLERANCE)
    if flaw := descent_flaw(coarse, fine, parents, is_known):
        raise CheckError(flaw)


def descent_flaw(coarse: Mesh, fine: Mesh, parents: Integers, is_known: bool = True) -> str:
    """In which way `fine` is no refinement of `coarse` with these `parents` (M,); empty if none.

    Unless the descent `is_known`, a cell thinner than rounding may have a neighbour's labels.
    """
    uses = np.bincount(fine.facets.of_cells.ravel())[fine.facets.of_cells]
    if (is_wrong := (uses != np.where(fine.parts >= 0, 1, 2)).any(axis=0)).any():
        return f"the mesh is not joined up as its labels say near {fine.place(is_wrong.argmax())}"
    if fine is coarse:
        return ""
    noise = _POSITION_TOLERANCE * np.abs(coarse.points).max()
    margins = noise * coarse.steepness()
    coordinates = _corner_coordinates(coarse, fine, parents)
    edges = fine.points[fine.corners[1:]] - fine.points[fine.corners[0]]
    is_wrong = (parents < 0) | (coordinates.min(axis=(0, 1)) < -margins[parents])
    is_wrong |= np.abs(edges.mT - fine.spans).max(axis=(0, 1)) > noise
    if is_wrong.any():
        return f"refinement has changed the domain near {fine.place(is_wrong.argmax())}"
    sides = _parents_sides(coarse, fine, parents, coordinates, margins)
    is_wrong = _has_other_labels(coarse, fine, parents)
    is_wrong[fine.boundary.cells[sides < 0]] = True
    wrong = np.flatnonzero(is_wrong)
    wrong = wrong[is_known | (noise * fine.steepness(wrong) < 1)]
    if len(wrong):
        return f"refinement has changed a label near {fine.place(wrong[0])}"
    is_wrong = _uncovered_shares(coarse, fine, parents, sides) > _SIZE_TOLERANCE + margins
    if is_wrong.any():
        return f"refinement has changed the domain near {coarse.place(is_wrong.argmax())}"
    if not np.array_equal(fine.poles, coarse.poles):
        return "refinement has changed the singular points"
    return ""


def _corner_coordinates(coarse: Mesh, fine: Mesh, parents: Integers) -> Floats:
    """The barycentric coordinates (coordinate, corner, M) of each cell's corners in its parent."""
    origins = coarse.points.T[:, coarse.corners[0, parents]]
    offsets = fine.cell_vertices() - origins[:, None]
    coordinates = np.einsum("idm,dkm->ikm", coarse.gradients(slice(None))[..., parents], offsets)
    coordinates[0] += 1
    return coordinates


def _parents_sides(
    coarse: Mesh, fine: Mesh, parents: Integers, coordinates: Floats, margins: Floats
) -> Integers:
    """For each boundary facet (B,), its parent's facet that holds it and has its part, or -1."""
    boundary = fine.boundary
    owners = parents[boundary.cells]
    facet_corners = local_facets(fine.dimension)[boundary.sides].T
    heights = coordinates[:, facet_corners, boundary.cells].max(axis=1)
    heights[coarse.parts[:, owners] != boundary.parts] = np.inf
    return np.where(heights.min(axis=0) <= margins[owners], heights.argmin(axis=0), -1)


def _has_other_labels(coarse: Mesh, fine: Mesh, parents: Integers) -> Flags:
    """Flag the cells (M,) that lack something which they inherit from their parents."""
    differs = (fine.regions != coarse.regions[parents]) | (fine.blur < coarse.blur[parents])
    for name, inherited in coarse.inherited(parents).items():
        differs |= getattr(fine, name) != inherited
    return differs


def _uncovered_shares(coarse: Mesh, fine: Mesh, parents: Integers, sides: Integers) -> Floats:
    """By which share (M,) the fine sizes miss those of a coarse cell and of its boundary facets."""
    shares = np.abs(sum_by(parents, fine.volumes, coarse.cell_count) / coarse.volumes - 1)
    areas = np.zeros(coarse.corners.shape)
    np.add.at(areas, (sides, parents[fine.boundary.cells]), fine.boundary_areas)
    covered = areas[coarse.boundary.sides, coarse.boundary.cells] / coarse.boundary_areas
    np.maximum.at(shares, coarse.boundary.cells, np.abs(covered - 1))
    return shares
