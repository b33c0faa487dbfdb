"""Check, cell by cell, that a mesh refines another, whoever has made it.

Each cell must lie in its parent and have its labels, the cells must fill their parents, and each
facet must have two cells or else lie on its parent's boundary facet. Then they tile the domain.
"""

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, sum_by
from golsfem.errors import CheckError
from golsfem.mesh.search.locate import locate
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets

# Over the largest coordinate: how far rounding may put a node from its place.
_POSITION_TOLERANCE = 1e-12
# The share of a parent's volume that the rounding of all its descendants may lose.
_SIZE_TOLERANCE = 1e-9
# In barycentric coordinates: rounding may put a tiny cell's centre this far outside its parent.
_LOCATION_TOLERANCE = 1e-13


def check_refinement(coarse: Mesh, fine: Mesh) -> None:
    """Raise `CheckError` unless `fine` refines `coarse`, although it may not record how."""
    if fine.corners is coarse.corners:
        parents = np.arange(coarse.cell_count)
    else:
        parents = locate(coarse, fine.cell_vertices().mean(axis=1), _LOCATION_TOLERANCE)
    if flaw := descent_flaw(coarse, fine, parents):
        raise CheckError(flaw)


def descent_flaw(coarse: Mesh, fine: Mesh, parents: Integers) -> str:
    """In which way `fine` is no refinement of `coarse` with these `parents` (M,); empty if none."""
    is_outer = np.bincount(fine.facets.of_cells.ravel())[fine.facets.of_cells] == 1
    if (is_wrong := (is_outer != (fine.parts >= 0)).any(axis=0)).any():
        return f"the mesh is not joined up as its labels say near {fine.place(is_wrong.argmax())}"
    if fine is coarse:
        return ""
    noise = _POSITION_TOLERANCE * np.abs(coarse.points).max()
    coordinates = _corner_coordinates(coarse, fine, parents)
    margins = (noise * coarse.steepness())[parents] + fine.blur
    is_wrong = (parents < 0) | (coordinates.min(axis=(0, 1)) < -margins)
    edges = fine.points[fine.corners[1:]] - fine.points[fine.corners[0]]
    is_wrong |= np.abs(edges.mT - fine.spans).max(axis=(0, 1)) > noise
    if is_wrong.any():
        return f"refinement has changed the domain near {fine.place(is_wrong.argmax())}"
    shares = sum_by(parents, fine.volumes, coarse.cell_count) / coarse.volumes
    if (is_wrong := np.abs(shares - 1) > _SIZE_TOLERANCE + coarse.blur).any():
        return f"refinement has changed the domain near {coarse.place(is_wrong.argmax())}"
    suspects = np.flatnonzero(_has_other_labels(coarse, fine, parents, coordinates, margins))
    # The parent of a cell that is thinner than the noise cannot be told by its position.
    wrong = suspects[noise * fine.steepness(suspects) < 1]
    if len(wrong):
        return f"refinement has changed a label near {fine.place(wrong[0])}"
    if not np.array_equal(fine.poles, coarse.poles):
        return "refinement has lost a singular point"
    return ""


def _corner_coordinates(coarse: Mesh, fine: Mesh, parents: Integers) -> Floats:
    """The barycentric coordinates (coordinate, corner, M) of each cell's corners in its parent."""
    origins = coarse.points.T[:, coarse.corners[0, parents]]
    offsets = fine.cell_vertices() - origins[:, None]
    coordinates = np.einsum("idm,dkm->ikm", coarse.gradients(slice(None))[..., parents], offsets)
    coordinates[0] += 1
    return coordinates


def _has_other_labels(
    coarse: Mesh, fine: Mesh, parents: Integers, coordinates: Floats, margins: Floats
) -> Flags:
    """Flag the cells (M,) that lack something which they inherit from their parents."""
    differs = (fine.regions != coarse.regions[parents]) | (fine.blur < coarse.blur[parents])
    for name, inherited in coarse.inherited(parents).items():
        differs |= getattr(fine, name) != inherited
    boundary = fine.boundary
    facet_corners = local_facets(fine.dimension)[boundary.sides].T
    heights = coordinates[:, facet_corners, boundary.cells].max(axis=1)
    is_on_side = heights <= margins[boundary.cells]
    has_its_part = is_on_side & (coarse.parts[:, parents[boundary.cells]] == boundary.parts)
    differs[boundary.cells[~has_its_part.any(axis=0)]] = True
    return differs
