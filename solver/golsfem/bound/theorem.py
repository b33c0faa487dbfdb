"""The theorem: a two-sided bound of the output, in the manner of Prager and Synge.

Let w and v be conforming primal and adjoint potentials with the residuals r_p and r_d, let
a(phi, phi) >= theta |||phi|||^2, and let |r(phi)| <= M(r) |||phi||| for any mix r of the residuals.
Then for every s > 0 the output gamma satisfies

    -M(s r_p - r_d / s)^2 / (4 theta)  <=  gamma - gamma0  <=  M(s r_p + r_d / s)^2 / (4 theta).

What is computed differs from gamma0 and from the residuals by no more than the allowances.
docs/theory/bound.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from golsfem.bound.allowances.allowance import Allowance
from golsfem.bound.majorant import Majorant


class Allowances(NamedTuple):
    """All that the computed integrals may have missed."""

    linked_data: Allowance  # boundary data on links that the flux space cannot match
    integration: Allowance  # quadrature of smooth data, and under-resolved data
    rounding: Allowance  # of the data, the coordinates and the arithmetic
    gap: Allowance  # between the fitted shape and the drawn one
    underflow: Allowance  # residuals that vanish when they are squared


def guaranteed_bounds(
    gamma0: float, majorant: Majorant, theta: float, allowances: Allowances
) -> tuple[float, float]:
    """The centre and the radius of an interval that holds gamma."""
    in_gamma0 = sum(allowance.output for allowance in allowances)
    in_primal = sum(allowance.residuals[0] for allowance in allowances)
    in_adjoint = sum(allowance.residuals[1] for allowance in allowances)
    primal = majorant.sides[0] + in_primal
    adjoint = majorant.sides[1] + in_adjoint
    if not (primal and adjoint):  # one side is exact, and so is gamma0
        return gamma0, float(in_gamma0)
    s = np.sqrt(adjoint) / np.sqrt(primal)
    below = (majorant(s, -1 / s) + s * in_primal + in_adjoint / s) ** 2 / (4 * theta)
    above = (majorant(s, +1 / s) + s * in_primal + in_adjoint / s) ** 2 / (4 * theta)
    return float(gamma0 + (above - below) / 2), float((above + below) / 2 + in_gamma0)


def estimated_bounds(
    gamma0: float, majorant: Majorant, inf_sup: float, allowances: Allowances
) -> tuple[float, float]:
    """Without coercivity: the centre gamma0, and the radius M(r_p) M(r_d) / `inf_sup`."""
    in_gamma0 = sum(allowance.output for allowance in allowances)
    dual_norms = majorant.sides + sum(allowance.residuals for allowance in allowances)
    return gamma0, float(dual_norms.prod() / inf_sup + in_gamma0)
