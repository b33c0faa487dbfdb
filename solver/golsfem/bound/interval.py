"""Check the hypotheses of the theorem for a pair of fields, gather its terms, and apply it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.bound.allowances.allowance import NO_ALLOWANCE, Allowance
from golsfem.bound.allowances.integration import Integration
from golsfem.bound.allowances.linked_data import linked_data_allowance
from golsfem.bound.conformity import nonconformity
from golsfem.bound.energy.form import BilinearForm, Stability
from golsfem.bound.integrals import Integrals, Pair
from golsfem.bound.majorant import DualNorm, Majorant
from golsfem.bound.premises import Premises
from golsfem.bound.theorem import Allowances, estimated_bounds, guaranteed_bounds
from golsfem.bound.verdict import Verdict
from golsfem.memory import release_free_pages
from golsfem.mesh.refinement.descent import descent_flaw
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.quadrature import Quadrature

# An allowance below this share of M is not worth the work of a sharper bound.
_NEGLIGIBLE = 0.02
# A residual below this vanishes when it is squared.
_UNDERFLOW = 1e-150


@dataclass(frozen=True)
class Interval:
    """centre - radius <= gamma <= centre + radius, unless `doubt` says why that is not certain.

    `unsettled` says why it cannot even be trusted as an estimate.
    """

    centre: float
    radius: float
    doubt: str
    unsettled: str

    @property
    def lower(self) -> float:
        """The lower end."""
        return self.centre - self.radius

    @property
    def upper(self) -> float:
        """The upper end."""
        return self.centre + self.radius


class Terms(NamedTuple):
    """All that goes into the theorem for one pair, with the `verdict` on its hypotheses."""

    integration: Integration
    majorant: Majorant
    stability: Stability
    allowances: Allowances
    verdict: Verdict

    def interval(self) -> Interval:
        """The interval around the output."""
        bounds = guaranteed_bounds if self.stability.is_coercive else estimated_bounds
        gamma0 = self.integration.integrals.gamma0
        centre, radius = bounds(gamma0, self.majorant, self.stability.constant, self.allowances)
        return Interval(centre, radius, self.verdict.doubt, self.verdict.unsettled)


class MeshTerms:
    """What the pairs of fields for one `form` have in common, on one refinement of its mesh."""

    def __init__(self, form: BilinearForm, mesh: Mesh, is_shared: bool = False) -> None:
        self.form = form
        self.mesh = mesh
        self._is_shared = is_shared

    def __reduce__(self) -> tuple[type, tuple[BilinearForm, Mesh, bool]]:
        """Without what is derived, some of which is factorised."""
        return MeshTerms, (self.form, self.mesh, self._is_shared)

    @cached_property
    def flaw(self) -> str:
        """In which way the mesh is no refinement of the form's; empty if it is one."""
        return descent_flaw(self.form.mesh, self.mesh, self.mesh.forest.roots)

    @cached_property
    def dual_norm(self) -> DualNorm:
        """The majorant's constants."""
        return DualNorm(self.form.norm, self.mesh, self._is_shared)


def find_terms(
    premises: Premises,
    quadrature: Quadrature,
    pair: Pair,
    first: Integrals,
    shared: MeshTerms | None = None,
) -> Terms:
    """The terms of the theorem for a `pair`, whose integrals were `first` taken by `quadrature`."""
    if shared is None or shared.form is not premises.form or shared.mesh is not quadrature.mesh:
        shared = MeshTerms(premises.form, quadrature.mesh)
    flaw = nonconformity(premises, pair, quadrature, shared.flaw)
    integration = Integration(premises, pair, quadrature, first)
    integrals = integration.integrals
    dual_norm = shared.dual_norm
    release_free_pages(quadrature.mesh.cell_count)
    majorant = dual_norm.majorant(integrals)
    release_free_pages(quadrature.mesh.cell_count)
    negligible = _NEGLIGIBLE * majorant.sides
    gaps = premises.gaps
    allowances = Allowances(
        linked_data=linked_data_allowance(dual_norm, integrals),
        integration=integration.allowance(dual_norm, negligible),
        rounding=premises.rounding.allowance(integrals, negligible),
        gap=gaps.allowance(dual_norm, integrals, negligible) if gaps else NO_ALLOWANCE,
        underflow=_underflow(pair),
    )
    verdict = Verdict(flaw, flaw) | premises.verdict | integration.verdict
    return Terms(integration, majorant, premises.stability, allowances, verdict)


def _underflow(pair: Pair) -> Allowance:
    """Either residual may have vanished when it was squared, unless all of its side is zero."""
    is_zero = [side.system.is_homogeneous and not side.coefficients.any() for side in pair]
    return Allowance(residuals=np.where(is_zero, 0.0, _UNDERFLOW))
