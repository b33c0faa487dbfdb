"""The integrals that go into the theorem, and the allowance for what quadrature may have missed."""

import numpy as np

from golsfem.arrays import Floats
from golsfem.bound.allowances.allowance import Allowance
from golsfem.bound.allowances.quadrature import (
    EXTRA_DEGREES,
    QuadratureError,
    compare_rules,
    multiplicities,
)
from golsfem.bound.allowances.under_resolved import NonsmoothRemainders
from golsfem.bound.integrals import Integrals, Pair
from golsfem.bound.majorant import DualNorm, ResidualBounds
from golsfem.bound.premises import Premises
from golsfem.bound.verdict import Verdict
from golsfem.residuals.quadrature import Quadrature

# With the second rule, the lifting of the Dirichlet data rises by this many degrees.
_EXTRA_LIFTING = 2


class Integration:
    """The best `integrals` of a pair, with its Dirichlet data lifted so that it conforms.

    It `is_polynomial` if the rules integrate every integrand exactly. Otherwise a second rule
    measures the error on smooth data. `remainders` bounds what under-resolved data can add, if
    there are any.
    """

    def __init__(
        self, premises: Premises, pair: Pair, quadrature: Quadrature, first: Integrals
    ) -> None:
        """`first` holds the integrals of the `pair` as it is, by the `quadrature`."""
        space = quadrature.space
        mesh = quadrature.mesh
        self.integrals, self.is_polynomial, degree = _with_lifting(pair, first, quadrature.degree)
        if degree > space.degree:
            degree += _EXTRA_LIFTING
        self.remainders: NonsmoothRemainders | None = None
        if premises.suspects.roots.any() or mesh.poles:
            self.remainders = NonsmoothRemainders(premises, self.integrals, degree)
        self._error: QuadratureError | None = None
        if not self.is_polynomial:
            self._error = self._apply_second_rule(premises, pair, quadrature)

    @property
    def verdict(self) -> Verdict:
        """What the data that have no bound leave in doubt."""
        return self.remainders.verdict if self.remainders else Verdict()

    def _apply_second_rule(
        self, premises: Premises, pair: Pair, quadrature: Quadrature
    ) -> QuadratureError:
        mesh = quadrature.mesh
        always = (mesh.parts.max(axis=0) >= 0) | premises.has_pole[mesh.forest.roots]
        if self.remainders:
            always |= self.remainders.cells
        counts = multiplicities(mesh, premises.mesh.volumes, always)
        degree = quadrature.degree + EXTRA_DEGREES
        first = self.integrals
        second = first.updated(pair, Quadrature(quadrature.space, degree, counts > 0))
        self.integrals = _with_lifting(pair, second, degree, _EXTRA_LIFTING)[0]
        return compare_rules(first, self.integrals, counts)

    def allowance(self, dual_norm: DualNorm, negligible: Floats) -> Allowance:
        """What quadrature may have missed. A quick estimate will do if it is `negligible` (2,)."""
        mesh = self.integrals.mesh
        outputs: Floats = np.zeros(mesh.cell_count)
        estimate: Floats = np.zeros(2)
        missed: list[ResidualBounds] = []
        if self.remainders and self.remainders.cells.any():
            outputs += self.remainders.output
            missed.append(self.remainders.residuals)
        if self._error:
            outputs += self._error.output
            quick = dual_norm.estimate(self._error.residuals)
            if (quick <= negligible).all():
                estimate = quick
            else:
                missed.append(self._error.residuals)
        if not missed:
            return Allowance(float(outputs.sum()), estimate, outputs)
        bounds = ResidualBounds._make(map(sum, zip(*missed, strict=True)))
        majorant = dual_norm.of_bounds(bounds)
        imbalances = bounds.balance_l1 + mesh.to_cells(bounds.mismatch_l1)
        residuals = estimate + majorant.sides
        return Allowance(float(outputs.sum()), residuals, outputs, majorant, imbalances)


def _with_lifting(
    pair: Pair, integrals: Integrals, rule_degree: int, extra: int = 0
) -> tuple[Integrals, bool, int]:
    """The `integrals` with the Dirichlet data lifted, `extra` degrees above the usual lifting.

    Also returns whether they are exact, and the degree of the lifted potentials.
    """
    systems = [side.system for side in pair]
    space = pair[0].space
    is_polynomial = all(
        2 * system.residual_degree(space.degree) <= rule_degree for system in systems
    )
    conforming = [side.lifted(extra) for side in pair]
    liftings = [side.lifting for side in conforming if side.lifting is not None]
    if not liftings:
        return integrals, is_polynomial, space.degree
    degree = max(lifting.degree for lifting in liftings)
    if is_polynomial:
        rule_degree = int(max(2 * system.residual_degree(degree) for system in systems))
    else:
        rule_degree = max(rule_degree, 2 * degree + 1)
    lifted = integrals.updated(conforming, Quadrature(space, rule_degree, liftings[0].support))
    is_matched = all(system.dirichlet_degree <= degree for system in systems)
    return lifted, is_polynomial and is_matched, degree
