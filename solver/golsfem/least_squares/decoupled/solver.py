"""Solve self-adjoint systems: first for the potential, and then for the flux beside it.

With the weight 1 / c on the balance, the least-squares functional is the potential's energy plus
the flux's complementary energy, and each field has a minimiser of its own. That pair also has the
least majorant. Both problems are like a scalar diffusion, which is quick to solve on any mesh.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.least_squares.decoupled.flux import FluxProblem
from golsfem.least_squares.decoupled.inverses import Inverses
from golsfem.least_squares.decoupled.potential import PotentialProblem
from golsfem.least_squares.minimiser import (
    COEFFICIENT_NOISE,
    RANGE,
    Minimiser,
    check_range,
    first_alike,
)
from golsfem.least_squares.unknowns import impose_conditions
from golsfem.least_squares.weight import BalanceWeight
from golsfem.linalg.krylov import conjugate_gradients
from golsfem.memory import release_free_pages
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Weights

# The share of the squared estimator that each of the two solves may leave. That only widens the
# interval, by about as much.
_ALGEBRAIC_SHARE = 2e-3
# The potential comes first, so its squared estimator is guessed: as the first share of what the
# accuracy calls for, or the second of the last level's. If the guess was too large by the third
# number, the solve counts as early.
_BELOW_ACCURACY = 0.03
_FALL_BY_LEVEL = 0.1
_TOLERATED_MISS = 10
# A cell's matrix loses up to this many times the digits that its diagonals tell.
_CONDITION_MARGIN = 100
# Each pass wins six digits or more, so this many reach rounding from any start.
_MAX_PASSES = 6
# No iteration can lower a squared error further, and none that is of use takes more steps.
_LEAST_FALL = 1e-24
_MAX_STEPS = 600


def is_decoupled(norm: EnergyNorm) -> bool:
    """Whether the norm's operator is self-adjoint, and its energy is positive term by term."""
    has_transport = any(data.convection or data.drift for data in norm.system.regions)
    return not has_transport and norm.lower.kappa.min() >= 0


class DecoupledSolver:
    """Solves on the norm's mesh and then on each refinement, with any degree on each.

    All `systems` have the norm's operator, and go through each solve together. The iteration for
    the potentials takes their squared estimators to be at most the share `accuracy` of their
    energies. If they turn out far smaller, that solve is early, and the next one knows better.
    """

    def __init__(
        self, norm: EnergyNorm, systems: Sequence[FirstOrderSystem], degree: int, accuracy: float
    ) -> None:
        self._systems = systems
        self._accuracy = accuracy
        self._originals = first_alike(systems, lambda one, two: one.multiple_of(two) is not None)
        self._distinct = sorted(set(self._originals))
        self._estimates: Floats = np.full(len(self._distinct), np.inf)
        self.restart(norm, degree)

    def restart(self, norm: EnergyNorm, degree: int) -> None:
        """Go on to the mesh of another `norm`, which is a new initial one."""
        self._norm = norm
        self._weight = BalanceWeight(norm, None)
        self._enter(Space(norm.mesh, degree))

    def move(self, refinement: Refinement | None, degree: int) -> None:
        """Go on to a finer mesh, another degree, or both."""
        self._enter(Space(refinement.fine if refinement else self.space.mesh, degree))

    def _enter(self, space: Space) -> None:
        needed = max(system.residual_degree(space.degree) for system in self._systems)
        self._weights = self._weight.on(space.mesh, is_uniform=False)
        # The estimator weighs a cell's imbalance as it does the rest of rho. The larger weight
        # would show little but what the iteration has left, whose dual norm is far smaller.
        self.weights = Weights(self._weights.varying, self._weights.varying)
        self.space = space
        self.quadrature = Quadrature.for_residuals(space, needed, keep=True)

    def solve(self) -> list[Minimiser]:
        """The pair of fields for each system."""
        release_free_pages(self.space.mesh.cell_count)
        potential = PotentialProblem(self._norm, self.quadrature)
        flux = FluxProblem(self._norm.system, self.quadrature, self._weights)
        inverses = Inverses(self._norm, self.space, potential, flux)
        sides = [
            Approximation(self._systems[index], self.space, np.zeros(self.space.size))
            for index in self._distinct
        ]
        steps = 0
        for _ in range(_MAX_PASSES):
            outcome = self._correct(sides, potential, flux, inverses)
            sides = outcome.sides
            steps += outcome.steps
            self._estimates = outcome.estimates
            tolerated = _TOLERATED_MISS * _ALGEBRAIC_SHARE * outcome.estimates
            tolerated = np.maximum(tolerated, outcome.rounding)
            is_early = not inverses.are_exact and (outcome.allowed > tolerated).any()
            if is_early or not outcome.converged or (outcome.noise <= tolerated).all():
                break
        method = "direct" if inverses.are_exact else "early" if is_early else "multigrid"
        if not outcome.converged:
            method = "unfinished"
        del potential, flux, inverses
        release_free_pages(self.space.mesh.cell_count)
        minimisers = []
        for original, system in zip(self._originals, self._systems, strict=True):
            number = self._distinct.index(original)
            factor = system.multiple_of(sides[number].system) or 0.0
            approximation = self._scaled(sides[number], factor, system)
            rounding = float(outcome.rounding[number]) * factor * factor
            check_range(
                approximation, rounding, has_vanished=0 < rounding < COEFFICIENT_NOISE**2 / RANGE
            )
            minimisers.append(Minimiser(approximation, rounding, steps, method, method == "early"))
        return minimisers

    def _scaled(
        self, side: Approximation, factor: float, system: FirstOrderSystem
    ) -> Approximation:
        """The `side` times a `factor`, as a pair of fields for this `system`."""
        if factor == 1:
            return replace(side, system=system)
        levels = tuple(factor * level for level in side.levels)
        return Approximation(system, self.space, factor * side.coefficients, levels)

    def _allowed_in_potentials(self, gains: Floats) -> Floats:
        """The squared algebraic errors (r,) to accept in potentials with these `gains`."""
        guess = np.minimum(
            _BELOW_ACCURACY * self._accuracy * gains, _FALL_BY_LEVEL * self._estimates
        )
        return np.maximum(_ALGEBRAIC_SHARE * guess, _LEAST_FALL * gains)

    def _correct(
        self,
        sides: list[Approximation],
        potential: PotentialProblem,
        flux: FluxProblem,
        inverses: Inverses,
    ) -> "_Pass":
        """Solve once for both fields' corrections, with loads from the pointwise residuals."""
        for side in sides:
            impose_conditions(side, self.quadrature)
        release_free_pages(self.space.mesh.cell_count)
        loads, reduced = potential.condensed_loads(sides)
        first = conjugate_gradients(
            potential.multiply,
            inverses.of_potential,
            loads,
            self._allowed_in_potentials,
            _MAX_STEPS,
        )
        sides = potential.corrected(sides, first.solution, reduced)
        broken = flux.broken_fluxes(sides)
        rounding = COEFFICIENT_NOISE**2 * potential.diagonal_energies(sides)
        sizes = np.maximum(broken.functionals, rounding)
        for side, size, load in zip(sides, sizes, loads, strict=True):
            check_range(side, size, has_vanished=size < 1 / RANGE and bool(size or load.any()))
        release_free_pages(self.space.mesh.cell_count)
        second = conjugate_gradients(
            flux.matrix.multiply,
            inverses.of_flux,
            broken.jumps,
            lambda gains: _ALGEBRAIC_SHARE * gains,
            _MAX_STEPS,
        )
        flux.correct(sides, broken, second.solution)

        # Rounding in a matrix spoils a correction in proportion to its condition.
        diagonal_energies = first.solution**2 @ potential.diagonal
        conditions = diagonal_energies / np.where(first.gain > 0, first.gain, np.inf)
        noise = (EPSILON * conditions) ** 2 * first.gain
        noise += (EPSILON * _CONDITION_MARGIN * flux.condition) ** 2 * broken.functionals
        return _Pass(
            sides=sides,
            estimates=second.gain,
            allowed=self._allowed_in_potentials(first.gain) - _LEAST_FALL * first.gain,
            noise=noise,
            rounding=rounding,
            steps=first.steps + second.steps,
            converged=first.converged and second.converged,
        )


class _Pass(NamedTuple):
    """The r corrected `sides`, with squared norms (r,) that tell whether another pass is due."""

    sides: list[Approximation]
    estimates: Floats  # the part of the estimators that the jumps of the broken fluxes make
    allowed: Floats  # the error that the iteration may have left in the potentials, needlessly
    noise: Floats  # the error that rounding in the matrices may have caused
    rounding: Floats  # the error that the coefficients' own rounding causes
    steps: int
    converged: bool
