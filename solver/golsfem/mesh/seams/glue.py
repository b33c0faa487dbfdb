"""Make pairs of boundary facets twins, which refinement then keeps alike."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Integers, components
from golsfem.mesh.refinement.splits import glued, with_cells
from golsfem.mesh.simplicial import Mesh


def node_classes(mesh: Mesh, pairs: Integers) -> Integers:
    """The first node (N,) that each is one with, by the mesh's glue and by `pairs` (2, n)."""
    nodes = np.arange(mesh.node_count)
    glue = glued(mesh, nodes)
    return components(mesh.node_count, np.hstack([pairs, [nodes, np.searchsorted(glue, glue)]]))


def with_glue(mesh: Mesh, pairs: Integers) -> Mesh:
    """The mesh in which the two nodes of each of the `pairs` (2, n) are copies of one.

    The cells keep their numbers. The nodes do not, since copies must follow one another.
    """
    classes = node_classes(mesh, pairs)
    order = np.argsort(classes, kind="stable")
    glue = np.unique(classes, return_inverse=True)[1][order]
    corners = np.argsort(order)[mesh.corners]
    cells = np.arange(mesh.cell_count)
    return with_cells(replace(mesh, glue=glue), mesh.points[order], corners, mesh.parts, cells)
