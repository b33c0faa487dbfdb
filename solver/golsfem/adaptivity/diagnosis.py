"""Read the terms of the theorem for where the width comes from, and how much of it must stay.

No guarantee rests on this.
"""

from typing import NamedTuple

import numpy as np

from golsfem.adaptivity.marking import balanced_indicators
from golsfem.arrays import Floats
from golsfem.bound.allowances.allowance import NO_ALLOWANCE
from golsfem.bound.interval import Terms
from golsfem.bound.majorant import Majorant
from golsfem.residuals.sampling import Weights

# A cell keeps this share of its estimator, even if all of that looks like pollution.
_LEAST_OWN_SHARE = 1e-6
# Keeps an estimator that vanishes from being divided by.
_TINY = 1e-300
# An allowance for the residuals costs this much more than its square, since it adds to M before
# that is squared.
_CROSS_FACTOR = 4


class Diagnosis(NamedTuple):
    """The `indicators` (M,) show where an interval's width comes from.

    `rounding` is the part of the radius that no refinement can remove. `advice` names a datum that
    causes most of the width by being under-resolved. `gap_costs` (M,) is what each cell's gap to
    the drawn shape adds to the radius, which a closer fit can remove.
    """

    indicators: Floats
    rounding: float
    advice: str
    gap_costs: Floats


def diagnose(terms: Terms, weights: Weights, degree: int) -> Diagnosis:
    """What the `terms` say of a solve of this `degree` with these `weights`."""
    allowances = terms.allowances
    constant = terms.stability.constant
    shares = _solution_shares(terms, weights, degree)
    outputs: Floats = np.zeros(shares.shape[1])
    for allowance in allowances._replace(gap=NO_ALLOWANCE):  # no bisection narrows a gap
        if allowance.majorant is not None and allowance.imbalances is not None:
            shares = shares + _shares(allowance.majorant, allowance.imbalances)
        if allowance.cell_outputs is not None:
            outputs = outputs + allowance.cell_outputs
    dual_norms = terms.majorant.sides + sum(allowance.residuals for allowance in allowances)
    indicators = balanced_indicators(dual_norms[:, None] * shares) / (2 * constant) + outputs

    rounding = allowances.rounding.output + allowances.rounding.residuals.prod() / constant
    if remainders := terms.integration.remainders:
        rounding += remainders.slivers
    gap = allowances.gap
    rounding += gap.output + gap.residuals.prod() / constant
    return Diagnosis(indicators, float(rounding), _advice(terms), _gap_costs(terms))


def _gap_costs(terms: Terms) -> Floats:
    """The part (M,) of the radius that is due to each cell's gap."""
    gap = terms.allowances.gap
    if gap.cell_outputs is None:
        return np.zeros(terms.integration.integrals.mesh.cell_count)
    if gap.majorant is None or gap.imbalances is None:
        return gap.cell_outputs
    shares = gap.residuals[::-1] @ _shares(gap.majorant, gap.imbalances) / 2
    return gap.cell_outputs + _CROSS_FACTOR * shares / terms.stability.constant


def _shares(majorant: Majorant, causes: Floats) -> Floats:
    """Each cell's share (2, M) of the majorants M(r_p) and M(r_d).

    The flux correction D belongs to no cell, and goes in proportion to the `causes` (2, M).
    """
    shares = np.empty_like(causes)
    for side, mix in enumerate(((1.0, 0.0), (0.0, 1.0))):
        squares, correction = majorant.parts(*mix)
        shares[side] = squares / (np.sqrt(squares.sum()) or 1)
        shares[side] += correction * causes[side] / (causes[side].sum() or 1)
    return shares


def _solution_shares(terms: Terms, weights: Weights, degree: int) -> Floats:
    """Each cell's share (2, M) of the majorant of the solutions' own residuals.

    The flux correction is pollution from the whole discrete solution, so the estimator shares it
    out. Above the lowest order so is the smooth part of R, which its own cell cannot remove.
    """
    integrals = terms.integration.integrals
    estimators = integrals.squared_estimators(weights)
    if degree == 1:
        return _shares(terms.majorant, estimators)
    imbalances = weights.mean * integrals.imbalance**2 / integrals.mesh.volumes
    own = np.maximum(estimators - integrals.smooth - imbalances, _LEAST_OWN_SHARE * estimators)
    scales = terms.majorant.sides / np.maximum(own.sum(axis=1), _TINY)
    return own * scales[:, None]


def _advice(terms: Terms) -> str:
    """Name the under-resolved datum that causes more of the width than the solutions do."""
    remainders = terms.integration.remainders
    allowance = terms.allowances.integration
    if remainders is None or allowance.majorant is None or allowance.imbalances is None:
        return ""
    other_sides = (terms.majorant.sides + allowance.majorant.sides)[::-1]
    shares = _shares(allowance.majorant, allowance.imbalances)
    caused = remainders.output + other_sides @ shares / 2
    if not caused.sum() > terms.majorant.sides.prod():
        return ""
    key, near = remainders.culprit(caused)
    if not key:
        return ""
    return (
        f"most of the width comes from {key}, which jumps, kinks or varies fast inside the cells "
        f"near {near} (draw that feature in the geometry)"
    )
