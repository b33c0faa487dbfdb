"""The allowance for boundary data on linked facets that the flux space cannot match.

The majorant may take S for opposite on the two sides of a link. That holds but for what the
projection onto the space misses of psi, which is common to both sides.
"""

import numpy as np

from golsfem.bound.allowances.allowance import NO_ALLOWANCE, Allowance
from golsfem.bound.integrals import Integrals
from golsfem.bound.majorant import DualNorm, ResidualBounds


def linked_data_allowance(dual_norm: DualNorm, integrals: Integrals) -> Allowance:
    """M of the part of S that is the same on both sides of a link, by its trace term."""
    if not integrals.unmatched.any():
        return NO_ALLOWANCE
    mesh = integrals.mesh
    squares = integrals.unmatched + integrals.unmatched[:, mesh.twins]
    in_l2 = np.sqrt(squares) * dual_norm.by_robin  # the trace terms cover all of S already
    weights = dual_norm.norm.system.measure.largest_weights(mesh)[mesh.boundary.cells]
    in_l1 = in_l2 * np.sqrt(mesh.boundary_areas * weights)
    bounds = ResidualBounds.zero(mesh)._replace(mismatch_l2=in_l2, mismatch_l1=in_l1)
    majorant = dual_norm.of_bounds(bounds)
    imbalances = mesh.to_cells(integrals.unmatched)
    return Allowance(0.0, majorant.sides, majorant=majorant, imbalances=imbalances)
