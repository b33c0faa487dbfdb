"""Put a point onto a line of the mesh that it misses by a hair, where nothing happens nearby.

Bisecting down to such a distance would lose more digits than the shift costs.
"""

from collections.abc import Sequence

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors, dot
from golsfem.data_bounds.resolution import under_resolved_cells, under_resolved_facets
from golsfem.elements.true_shape import TrueShape
from golsfem.mesh.building.cuts import neighbours
from golsfem.mesh.groups import Group
from golsfem.mesh.refinement.insertion import holding
from golsfem.problem.system import FirstOrderSystem

# At this barycentric distance, the shift costs as many digits as the bisection would.
_HAIR = 1e-7
# The point must be this far from the rim of the cells around the line, where anything may happen.
_CLEARANCE = 1e-2
# Normals with a larger cosine differ by rounding alone, so their facets meet without a corner.
_PARALLEL = 1 - 1e-12


def nudged(
    true: TrueShape, systems: Sequence[FirstOrderSystem], position: Floats, others: Sequence[Floats]
) -> Floats:
    """The straight `position` (d,) on that line, or else as it is.

    The cells around the line must hold none of the `others`, no under-resolved datum, no
    coefficient by cell and no corner, so that the solution has no steeper slope at the point than
    those cells show.
    """
    mesh = true.mesh
    cells, coordinates = holding(mesh, position)
    tightest = np.count_nonzero(coordinates, axis=0).argmin()
    weights = coordinates[:, tightest]
    corners = mesh.corners[:, cells[tightest]]
    nodes = corners[weights > _HAIR]
    shares = weights[weights > _HAIR] / weights[weights > _HAIR].sum()
    if len(nodes) == np.count_nonzero(weights) or shares.min() < _CLEARANCE:
        return position
    target = mesh.points[nodes[0]] + shares @ (mesh.points[nodes] - mesh.points[nodes[0]])
    is_around = np.isin(mesh.corners, nodes).sum(axis=0) == len(nodes)
    star = np.flatnonzero(is_around)
    labels = np.unique(mesh.regions[star])
    is_calm = not (
        any(is_around[holding(mesh, other)[0]].any() for other in others)
        or any(field.is_sampled_only for system in systems for field in system.fields())
        or any(field.is_by_cell for label in labels for field in systems[0].regions[label].operator)
        or any(system.regions[label].geometry.singular for system in systems for label in labels)
        or any(under_resolved_cells(mesh, systems, is_around))
        or any(under_resolved_facets(mesh, systems, is_around))
        or (true.is_axisymmetric and bool(position[0]) != bool(target[0]))
    )
    if is_calm and _slides_freely(true, star, nodes, corners[weights > 0], target):
        return target
    return position


def _slides_freely(
    true: TrueShape, star: Integers, nodes: Integers, carrier: Integers, target: Floats
) -> bool:
    """Whether the walls and interfaces at the `nodes`, if any, let the point go to the `target`.

    They must form one smooth surface there. The point, which is between the nodes of its `carrier`,
    must lie on that surface already.
    """
    mesh = true.mesh
    across = neighbours(mesh)[:, star]
    regions = _memberships(mesh.region_groups, mesh.regions)
    is_feature = (across < 0) | (regions[across] != regions[star])
    sides, rows = np.nonzero(is_feature & ~np.isin(mesh.corners[:, star], nodes))
    if not len(rows):
        return True
    cells = star[rows]
    facets = mesh.facets.nodes[:, mesh.facets.of_cells[sides, cells]]
    is_on_it = np.isin(facets, carrier).sum(axis=0).max() == len(carrier)
    parts = _memberships(mesh.boundary_groups, mesh.parts[sides, cells])
    targets = np.repeat(target[:, None, None], len(cells), axis=2)
    jacobians = true.mapped(targets, cells)[2][:, :, 0]
    straight_normals = mesh.scaled_normals(cells, sides)[:, None]
    normals = dot(cofactors(jacobians)[0].swapaxes(0, 1), straight_normals)
    normals /= np.linalg.norm(normals, axis=0)
    is_outer = mesh.parts[sides, cells] >= 0
    cosines = normals[:, 0] @ normals
    is_smooth = (np.where(is_outer, cosines, np.abs(cosines)) > _PARALLEL).all()
    return bool(is_on_it and is_smooth and np.ptp(parts) == 0 and is_outer.all() == is_outer.any())


def _memberships(groups: Sequence[Group], labels: Integers) -> Integers:
    """Numbers like `labels`, which are equal where those are in the same groups."""
    flags = [np.isin(np.arange(-1, labels.max() + 1), list(group.labels)) for group in groups]
    table = np.array([np.zeros(labels.max() + 2, dtype=bool), *flags])
    return np.unique(table, axis=1, return_inverse=True)[1].ravel()[labels + 1]
