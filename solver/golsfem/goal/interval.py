"""The interval around the output: guaranteed where the hypotheses hold, estimated elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.elements.blocks import POLYNOMIAL_DEGREE
from golsfem.goal.conformity import LIFTING_DEGREE, dirichlet_degree, lifted
from golsfem.goal.hypotheses import HypothesisError, check_signs
from golsfem.goal.integrals import Integrals, Pair, balanced_indicators
from golsfem.goal.majorant import EnergyNorm, Majorant
from golsfem.least_squares.discretisation import Discretisation, Quadrature
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.resolution import find_unresolved
from golsfem.problem.system import FirstOrderSystem

_CHEAP_CELLS = 20_000
_CHECK_DEGREES = 3
_QUADRATURE_SAFETY = 3.0
_ROUNDING_SAFETY = 32.0


@dataclass(frozen=True)
class Interval:
    """centre - radius <= gamma <= centre + radius, unless `doubt` says why that is not certain.

    `indicators` (M,) shows where the width comes from, and `rounding` is the part of the radius
    that no refinement can remove.
    """

    centre: float
    radius: float
    doubt: str
    indicators: Floats
    rounding: float

    @property
    def lower(self) -> float:
        """The lower end."""
        return self.centre - self.radius

    @property
    def upper(self) -> float:
        """The upper end."""
        return self.centre + self.radius


class Certifier:
    """Gives intervals on the refinements of one initial mesh."""

    def __init__(self, mesh: Mesh, systems: Sequence[FirstOrderSystem]) -> None:
        self._mesh, self._systems = mesh, systems
        self._quadrature_errors: dict[int, float] = {}
        self._unresolved, self._checked_cells, self._latest_cells = "", 0, 0

    @cached_property
    def _norm(self) -> EnergyNorm | str:
        try:
            return EnergyNorm(self._mesh, self._systems[0])
        except HypothesisError as error:
            return str(error)

    def _check_resolution(self, mesh: Mesh) -> None:
        """Data that one mesh resolves stay resolved. Until then, look again now and then."""
        is_due = mesh.cell_count < _CHEAP_CELLS or mesh.cell_count >= 2 * self._checked_cells
        if not self._checked_cells or (self._unresolved and is_due):
            self._unresolved = find_unresolved(mesh, self._systems)[1]
            if not self._unresolved and mesh is not self._mesh:
                try:  # a jump that the initial mesh hid may lie on a facet by now
                    check_signs(mesh, self._systems[0])
                except HypothesisError as error:
                    self._norm = str(error)
            self._checked_cells = mesh.cell_count

    def interval(self, level: Discretisation, pair: Pair, integrals: Integrals) -> Interval:
        """The interval for `pair`, whose `integrals` were taken with the level's quadrature."""
        if level.mesh.cell_count < self._latest_cells:  # findings on a finer mesh do not apply
            self._checked_cells, self._quadrature_errors = 0, {}
        self._latest_cells = level.mesh.cell_count
        self._check_resolution(level.mesh)
        degree, max_lifting = level.quadrature.degree, LIFTING_DEGREE[level.mesh.dimension]
        conforming, is_exact = _with_lifting(pair, integrals, degree, max_lifting)
        result = self._bound(level, conforming)
        if is_exact:
            return result
        # Refinement lowers the quadrature error faster than the radius. So the last measurement
        # stands in for it until it is no longer negligible.
        error = self._quadrature_errors.get(degree, np.inf)
        indicators: Floats | float = 0.0
        if self._unresolved or error > 0.01 * result.radius:
            degree_above = degree + _CHECK_DEGREES
            better = Integrals(pair, Quadrature(level.space, degree_above))
            better, _ = _with_lifting(pair, better, degree_above, max_lifting + 2)
            on_cells = np.abs(better.cell_terms - conforming.cell_terms).sum(axis=0)
            on_facets = np.abs(better.facet_terms - conforming.facet_terms).sum(axis=0)
            indicators = _QUADRATURE_SAFETY * (on_cells + better.to_cells(on_facets))
            rough, result = result, self._bound(level, better)
            error = float(np.sum(indicators)) + _QUADRATURE_SAFETY * abs(
                result.radius - rough.radius
            )
            self._quadrature_errors[degree] = error
        return replace(
            result, radius=result.radius + error, indicators=result.indicators + indicators
        )

    def _bound(self, level: Discretisation, integrals: Integrals) -> Interval:
        magnitude = np.abs(integrals.cell_terms).sum() + np.abs(integrals.facet_terms).sum()
        rounding = _ROUNDING_SAFETY * EPSILON * float(magnitude)
        estimators = integrals.squared_estimators(level.weights)
        if isinstance(self._norm, str):
            indicators = balanced_indicators(estimators)
            centre = (integrals.gamma0 + integrals.gamma1) / 2
            return Interval(
                centre, float(indicators.sum()) + rounding, self._norm, indicators, rounding
            )
        below, above, indicators = _two_sided(self._norm.majorant(integrals), estimators)
        centre = integrals.gamma0 + (above - below) / 2
        return Interval(
            centre, (above + below) / 2 + rounding, self._unresolved, indicators, rounding
        )


def _with_lifting(
    pair: Pair, integrals: Integrals, degree: int, max_lifting: int
) -> tuple[Integrals, bool]:
    """The integrals with the Dirichlet data lifted, and whether all of them are exact."""
    systems = [side.system for side in pair]
    is_exact = all(2 * system.residual_degree(POLYNOMIAL_DEGREE) <= degree for system in systems)
    conforming = [lifted(side, max_lifting) for side in pair]
    liftings = [side.lifting for side in conforming if side.lifting is not None]
    if not liftings:
        return integrals, is_exact
    highest = max(lifting.degree for lifting in liftings)
    support = np.logical_or.reduce([lifting.support for lifting in liftings])
    needed = max(2 * system.residual_degree(highest) for system in systems)
    used = int(needed if is_exact else max(degree, 2 * highest + 1))
    is_exact = is_exact and all(dirichlet_degree(system) <= max_lifting for system in systems)
    return integrals.updated(conforming, Quadrature(pair[0].space, used, support)), is_exact


def _two_sided(majorant: Majorant, estimators: Floats) -> tuple[float, float, Floats]:
    """M(s res_p -+ res_d / s)^2 / 4 with s^2 = M(res_d) / M(res_p), and the marking indicators."""
    squares, bounds = np.empty_like(estimators), []
    for side, mix in enumerate(((1.0, 0.0), (0.0, 1.0))):
        local, drain = majorant.parts(*mix)
        norm = float(np.sqrt(local.sum()))
        bounds.append(norm + drain)
        # The drain is pollution from the whole discrete solution, so the estimator shares it out.
        spread = estimators[side] / (estimators[side].sum() or 1)
        squares[side] = bounds[-1] * (local / (norm or 1) + drain * spread)
    if not all(bounds):
        return 0.0, 0.0, np.zeros(estimators.shape[1])
    s = float(np.sqrt(bounds[1] / bounds[0]))
    return (
        majorant(s, -1 / s) ** 2 / 4,
        majorant(s, 1 / s) ** 2 / 4,
        balanced_indicators(squares) / 2,
    )
