"""What a change of the data, or of the potentials, does to gamma0 and to the residuals.

Each argument has the primal and then the adjoint side, as balls on n simplices. The balls of the
data hold throughout each simplex. Those of the potentials are root mean squares. No product has
more than two of those, so Cauchy and Schwarz bound its mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.data_bounds.balls import Ball
from golsfem.problem.boundary import BoundaryData
from golsfem.problem.system import RegionData


class CellDeviation(NamedTuple):
    """Bounds of the mean change in each of these."""

    output: Floats  # (n,): the integrand of gamma0
    conduction: Floats  # (2, n): A grad w
    constitutive: Floats  # (2, n): the rest of R
    balance: Floats  # (2, n): rho


class FacetDeviation(NamedTuple):
    """Bounds of the mean change in each of these."""

    output: Floats  # (n,): the integrand of gamma0
    mismatch: Floats  # (2, n): S


def on_cells(
    sides: Sequence[RegionData[Ball]], values: Sequence[Ball], slopes: Sequence[Ball]
) -> CellDeviation:
    """The deviation on cells, for potentials with these `values` and gradients with `slopes`."""
    output = np.zeros(len(values[0].size))
    conduction, constitutive, balance = np.empty((3, 2, len(output)))
    for own, data in enumerate(sides):
        other = 1 - own
        flow = data.diffusion * slopes[own]
        loss = data.convection * slopes[own] + data.reaction * values[own]
        load = data.source * values[other] + data.flux_source * slopes[other] + data.known
        output += load.radius
        if own == 0:  # a(w, v) counts once
            output += (flow * slopes[other] + loss * values[other]).radius
        conduction[own] = flow.radius
        constitutive[own] = (data.drift * values[own] + data.flux_source).radius
        balance[own] = (loss + data.source).radius
    return CellDeviation(output, conduction, constitutive, balance)


def on_facets(sides: Sequence[BoundaryData[Ball]], values: Sequence[Ball]) -> FacetDeviation:
    """The deviation on boundary facets, for potentials with these `values`."""
    primal, adjoint = sides
    w, v = values
    h = primal.coefficient
    output = adjoint.known + adjoint.flux * w + primal.flux * v + h * w * v
    mismatch = [(h * w + primal.flux).radius, (h * v + adjoint.flux).radius]
    return FacetDeviation(output.radius, np.array(mismatch))
