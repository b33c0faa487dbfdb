"""The interval around the output: guaranteed where the hypotheses hold, estimated elsewhere."""

from dataclasses import dataclass

import numpy as np

from golsfem.arrays import Floats
from golsfem.goal.conformity import nonconformity
from golsfem.goal.integrals import Integrals, Pair, balanced_indicators
from golsfem.goal.majorant import DualNorm, Majorant, ResidualBounds
from golsfem.goal.premises import Premises, Verdict
from golsfem.goal.quadrature_check import compare, multiplicities
from golsfem.goal.unresolved import Unresolved
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Weights

_CHECK_DEGREES = 3
# An allowance below this share of M is not worth the work of a sharper bound.
_NEGLIGIBLE = 0.02
# A residual below this vanishes when it is squared.
_UNDERFLOW = 1e-150


@dataclass(frozen=True)
class Interval:
    """centre - radius <= gamma <= centre + radius, unless `doubt` says why that is not certain.

    `unsettled` says why it cannot even be trusted as an estimate. `indicators` (M,) shows where
    the width comes from, and `rounding` is the part of the radius that no refinement can remove.
    `advice` names a datum that causes most of it by being rough.
    """

    centre: float
    radius: float
    doubt: str
    indicators: Floats
    rounding: float
    unsettled: str = ""
    advice: str = ""

    @property
    def lower(self) -> float:
        """The lower end."""
        return self.centre - self.radius

    @property
    def upper(self) -> float:
        """The upper end."""
        return self.centre + self.radius


def find_interval(
    premises: Premises, quadrature: Quadrature, weights: Weights, pair: Pair, integrals: Integrals
) -> Interval:
    """The interval for `pair`, whose `integrals` were taken with `quadrature`."""
    space, mesh, degree, strength = (
        quadrature.space,
        quadrature.mesh,
        quadrature.degree,
        premises.strength,
    )
    verdict = strength.verdict
    if flaw := nonconformity(premises, pair, quadrature):
        verdict = Verdict(flaw, flaw) | verdict
    unresolved = None
    integrals, is_exact, highest = _with_lifting(pair, integrals, degree)
    if premises.suspects.rough_roots.any() or mesh.poles:
        unresolved = Unresolved(premises, integrals, highest + 2 * (highest > space.degree))
        verdict |= unresolved.verdict

    # What is added to gamma0 by cell, and to the dual norm of each residual.
    on_cells: Floats = np.zeros(mesh.cell_count)
    extras: Floats = np.zeros(2)
    in_fan = premises.in_fan[mesh.forest.roots]
    change = None
    if not is_exact:
        always = (mesh.parts.max(axis=0) >= 0) | in_fan
        counts = multiplicities(
            mesh, premises.mesh.volumes, always | (unresolved.rough if unresolved else False)
        )
        better = integrals.updated(pair, Quadrature(space, degree + _CHECK_DEGREES, counts > 0))
        better = _with_lifting(pair, better, degree + _CHECK_DEGREES, 2)[0]
        on_cells, change = compare(integrals, better, counts)
        integrals = better

    dual = DualNorm(premises.norm, mesh)
    majorant, estimators = dual.majorant(integrals), integrals.squared_estimators(weights)
    # The drain is pollution from the whole discrete solution, so the estimator shares it out.
    bounds, shares = _shared_out(majorant, estimators)
    if space.degree > 1:
        # So is the smooth part of R, which refining its own cell would not remove.
        sharp = np.maximum(
            estimators - integrals.smooth - weights.mean * integrals.imbalance**2 / mesh.volumes,
            1e-6 * estimators,
        )
        shares = sharp * (bounds / np.maximum(sharp.sum(axis=1), 1e-300))[:, None]
    if integrals.unmatched.any():
        nothing = np.zeros((2, 2, mesh.cell_count))
        common = dual.of_bounds(ResidualBounds(nothing[0], nothing, dual.unmatched(integrals)))
        more, its_shares = _shared_out(common, mesh.to_cells(integrals.unmatched))
        extras, shares = extras + more, shares + its_shares
    rounding, noise = premises.noise.allowance(integrals, _NEGLIGIBLE * bounds)
    rounding += premises.systems[1].slack
    floor = rounding + noise.prod() / strength.constant
    advice = ""
    hidden = unresolved.residuals if unresolved and unresolved.rough.any() else None
    if change is not None:
        if ((quick := dual.roughly(change)) <= _NEGLIGIBLE * bounds).all():
            extras = extras + quick
        else:
            hidden = change if hidden is None else hidden.plus(change)
    if hidden is not None:
        sources = hidden.balance[:, 1] + mesh.to_cells(hidden.mismatch[:, 1])
        more, its_shares = _shared_out(dual.of_bounds(hidden), sources)
        extras = extras + more
        shares = shares + its_shares
        if unresolved:
            on_cells = on_cells + unresolved.output
            floor += unresolved.slivers
            caused = unresolved.output + (bounds + more)[::-1] @ its_shares / 2
            advice = unresolved.culprit(caused) if caused.sum() > bounds.prod() else ""
    extras = extras + noise + _UNDERFLOW * (not is_exact)
    bounds += extras

    below = above = float(bounds.prod()) / strength.constant
    if strength.is_coercive and bounds.all():
        s = float(np.sqrt(bounds[1]) / np.sqrt(bounds[0]))
        below, above = (
            (majorant(s, sign / s) + s * extras[0] + extras[1] / s) ** 2 / (4 * strength.constant)
            for sign in (-1, 1)
        )
    indicators = balanced_indicators(bounds[:, None] * shares) / (2 * strength.constant)
    return Interval(
        float(integrals.gamma0 + (above - below) / 2),
        float((above + below) / 2 + on_cells.sum() + rounding),
        verdict.doubt,
        indicators + on_cells,
        float(floor),
        verdict.unsettled,
        advice,
    )


def _with_lifting(
    pair: Pair, integrals: Integrals, degree: int, extra: int = 0
) -> tuple[Integrals, bool, int]:
    """The integrals with the Dirichlet data lifted, whether all are exact, and the top degree."""
    systems, space = [side.system for side in pair], pair[0].space
    is_exact = all(2 * system.residual_degree(space.degree) <= degree for system in systems)
    conforming = [side.lifted(extra) for side in pair]
    liftings = [side.lifting for side in conforming if side.lifting is not None]
    if not liftings:
        return integrals, is_exact, space.degree
    highest = max(lifting.degree for lifting in liftings)
    needed = max(2 * system.residual_degree(highest) for system in systems)
    used = int(needed if is_exact else max(degree, 2 * highest + 1))
    is_exact = is_exact and all(system.dirichlet_degree <= highest for system in systems)
    return (
        integrals.updated(conforming, Quadrature(space, used, liftings[0].support)),
        is_exact,
        highest,
    )


def _shared_out(majorant: Majorant, causes: Floats) -> tuple[Floats, Floats]:
    """M for each side (2,), and its shares (2, M). The drain goes in proportion to `causes`."""
    bounds, shares = np.empty(2), np.empty_like(causes)
    for side, mix in enumerate(((1.0, 0.0), (0.0, 1.0))):
        local, drain = majorant.parts(*mix)
        norm = np.sqrt(local.sum())
        bounds[side] = norm + drain
        shares[side] = local / (norm or 1) + drain * causes[side] / (causes[side].sum() or 1)
    return bounds, shares
