"""Make approximations meet Dirichlet data that P1 cannot match."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.blocks import POLYNOMIAL_DEGREE, by_label
from golsfem.elements.lifting import Lifting
from golsfem.problem.system import NOTHING, FirstOrderSystem
from golsfem.residuals.discretisation import Approximation

LIFTING_DEGREE = {2: 6, 3: 3}


def dirichlet_degree(system: FirstOrderSystem) -> float:
    """The polynomial degree of the Dirichlet data, and at least that of the space."""
    return max(POLYNOMIAL_DEGREE, *((x.dirichlet or NOTHING).degree for x in system.boundary))


def lifted(approximation: Approximation, max_degree: int) -> Approximation:
    """Add the lifting of the Dirichlet data's interpolant of at most `max_degree`."""
    mesh, system = approximation.space.mesh, approximation.system
    degree = int(min(dirichlet_degree(system), max_degree))
    if degree == POLYNOMIAL_DEGREE:
        return approximation
    held = system.facets(mesh, "dirichlet")

    def data(points: Floats) -> Floats:
        values = np.empty(points.shape[1:])
        for part, members in by_label(mesh.boundary.parts[held]):
            values[:, members] = (system.boundary[part].dirichlet or NOTHING)(points[..., members])
        return values

    nodes = mesh.facets.nodes[:, mesh.boundary.facets[held]]
    return replace(approximation, lifting=Lifting(mesh, nodes, data, degree))
