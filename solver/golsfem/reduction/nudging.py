"""Put a point onto a line of the mesh that it misses by a hair, where nothing happens nearby.

Bisecting down to such a distance would lose more digits than the shift costs.
"""

from collections.abc import Sequence

import numpy as np

from golsfem.arrays import Floats, Integers, cofactors, dot
from golsfem.elements.true_shape import TrueShape
from golsfem.guards.roughness import cell_patches, facet_patches
from golsfem.mesh.cuts import neighbours
from golsfem.mesh.groups import Group
from golsfem.mesh.insertion import holding
from golsfem.problem.system import FirstOrderSystem

# At this barycentric distance, the shift costs as many digits as the bisection would.
_HAIR = 1e-7
# The point must be this far from the rim of the cells around the line, where anything may happen.
_CLEARANCE = 1e-2
_PARALLEL = 1 - 1e-12


def nudged(
    true: TrueShape, systems: Sequence[FirstOrderSystem], position: Floats, others: Sequence[Floats]
) -> Floats:
    """The straight `position` (d,) on that line, or else as it is.

    The cells around the line must hold none of the `others`, no rough datum and no corner, so that
    the solution has no steeper slope at the point than those cells show.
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
        or any(field.is_blind for system in systems for field in system.fields())
        or any(system.regions[label].geometry.singular for system in systems for label in labels)
        or any(cell_patches(mesh, systems, is_around))
        or any(facet_patches(mesh, systems, is_around))
        or (true.is_axisymmetric and bool(position[0]) != bool(target[0]))
    )
    if is_calm and _slides_freely(true, star, nodes, corners[weights > 0], target):
        return target
    return position


def _slides_freely(
    true: TrueShape, star: Integers, nodes: Integers, carrier: Integers, target: Floats
) -> bool:
    """Whether the walls and interfaces at the `nodes` make one smooth sheet at the `target`, on
    which the point lies already, between the nodes of its `carrier`. Having none is fine too."""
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
    jacobians = true.mapped(np.repeat(target[:, None, None], len(cells), axis=2), cells)[2][:, :, 0]
    normals = dot(
        cofactors(jacobians)[0].swapaxes(0, 1), mesh.scaled_normals(cells, sides)[:, None]
    )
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
