"""What slack in the data, or in the potentials, does to gamma0 and to the residuals.

The data come as an array (side, datum, size or slack, n), in the order of their `fields`. They hold
throughout each of n simplices. The potentials' balls are root mean squares; no product has more
than two of those, so Cauchy and Schwarz bound its mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.guards.balls import Ball


class Deviation(NamedTuple):
    """Changes in gamma0's integrand (n,), and by side (2, n) in A grad w, the rest of R, and
    rho."""

    output: Floats
    conduction: Floats
    constitutive: Floats
    balance: Floats


def on_cells(data: Floats, values: Sequence[Ball], slopes: Sequence[Ball]) -> Deviation:
    """The deviation on cells."""
    output, rows = np.zeros(data.shape[-1]), []
    for side, other in ((0, 1), (1, 0)):
        diffusion, convection, drift, reaction, source, flux_source, known = (
            Ball(*datum) for datum in data[side]
        )
        flow, loss = diffusion * slopes[side], convection * slopes[side] + reaction * values[side]
        output += (source * values[other] + flux_source * slopes[other] + known).slack
        if not side:
            output += (flow * slopes[other] + loss * values[other]).slack
        rows.append([flow.slack, (drift * values[side] + flux_source).slack, (loss + source).slack])
    return Deviation(output, *np.swapaxes(rows, 0, 1))


def on_facets(data: Floats, values: Sequence[Ball]) -> tuple[Floats, Floats]:
    """On facets: the change in gamma0's integrand (n,), and those in S (2, n)."""
    (_, transfer, primal, _), (_, _, adjoint, known) = ([Ball(*x) for x in side] for side in data)
    w, v = values
    output = known + adjoint * w + primal * v + transfer * w * v
    return output.slack, np.array([(transfer * w + primal).slack, (transfer * v + adjoint).slack])
