"""The mesh of a first level: the problem's own, refined towards the narrow features of the data."""

from collections.abc import Sequence

import numpy as np

from golsfem.data_bounds.prerefinement import propose_resolution
from golsfem.mesh.refinement.descent import check_refinement
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem


def resolve_data(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], max_nodes: float = np.inf
) -> Mesh:
    """A new initial mesh on which the data are nearly smooth, checked to refine the `mesh`."""
    fine, parents = propose_resolution(mesh, systems, max_nodes)
    if fine.corners is mesh.corners and fine.blur is mesh.blur:
        return mesh.as_initial()
    check_refinement(mesh, fine, parents)
    return fine.as_initial()
