"""Solve self-adjoint systems: first for the potential, and then for the flux beside it.

With the weight 1 / c on the balance, the least-squares functional is the potential's energy plus
the flux's complementary energy, and each field has a minimiser of its own. That pair also has the
least majorant. Both problems are like a scalar diffusion, which is quick to solve on any mesh.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.space import Space
from golsfem.least_squares.decoupled.flux import FluxProblem
from golsfem.least_squares.decoupled.inverses import Inverses
from golsfem.least_squares.decoupled.potential import PotentialProblem
from golsfem.least_squares.minimiser import (
    COEFFICIENT_NOISE,
    Minimiser,
    check_range,
    first_alike,
)
from golsfem.least_squares.unknowns import impose_conditions
from golsfem.least_squares.weight import BalanceWeight
from golsfem.linalg.krylov import conjugate_gradients
from golsfem.mesh.refinement.bisection import Refinement
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature

# The share of the squared estimator that each of the two solves may leave. That only widens the
# interval, by about as much.
_ALGEBRAIC_SHARE = 2e-3
# The potential comes first, so its estimator is guessed: as this share of the last level's, or on
# the first level of the energy. A guess that was too large by the last factor costs another pass.
_FALL_BY_LEVEL = 0.1
_SHARE_OF_ENERGY = 1e-4
_TOLERATED_MISS = 10
# A cell's matrix loses this many times the digits that its diagonals tell.
_CONDITION_MARGIN = 100
# Each pass wins six digits or more, so this many reach rounding from any start.
_MAX_PASSES = 6
_MAX_STEPS = 500
_LEAST_FALL = 1e-24


def is_decoupled(norm: EnergyNorm) -> bool:
    """Whether the norm's operator is self-adjoint, and its energy is positive term by term."""
    has_transport = any(data.convection or data.drift for data in norm.system.regions)
    return not has_transport and norm.lower.kappa.min() >= 0


class DecoupledSolver:
    """Solves on the norm's mesh and then on each refinement, with any degree on each.

    All `systems` have the norm's operator, and go through each solve together.
    """

    def __init__(
        self, norm: EnergyNorm, systems: Sequence[FirstOrderSystem], degree: int
    ) -> None:
        self._norm = norm
        self._systems = systems
        self._weight = BalanceWeight(norm, None)
        self._originals = first_alike(systems, FirstOrderSystem.has_solution_of)
        self._distinct = sorted(set(self._originals))
        self._last_estimates: Floats | None = None
        self._enter(Space(norm.mesh, degree))

    def _enter(self, space: Space) -> None:
        needed = max(system.residual_degree(space.degree) for system in self._systems)
        self.weights = self._weight.on(space.mesh, is_uniform=False)
        self.space = space
        self.quadrature = Quadrature.for_residuals(space, needed, keep=True)

    def move(self, refinement: Refinement | None, degree: int) -> None:
        """Go on to a finer mesh, another degree, or both."""
        self._enter(Space(refinement.fine if refinement else self.space.mesh, degree))

    def solve(self) -> list[Minimiser]:
        """The pair of fields for each system."""
        potential = PotentialProblem(self._norm, self.quadrature)
        flux = FluxProblem(self._norm.system, self.quadrature, self.weights)
        inverses = Inverses(self._norm, self.space, potential, flux)
        sides = [
            Approximation(self._systems[index], self.space, np.zeros(self.space.size))
            for index in self._distinct
        ]
        estimates = None if self._last_estimates is None else _FALL_BY_LEVEL * self._last_estimates
        steps = 0
        for _ in range(_MAX_PASSES):
            for side in sides:
                impose_conditions(side, self.quadrature)
            loads, reduced = potential.condensed_loads(sides)

            def allowed(gain: Floats, estimates: Floats | None = estimates) -> Floats:
                guess = _SHARE_OF_ENERGY * gain if estimates is None else estimates
                return np.maximum(_ALGEBRAIC_SHARE * guess, _LEAST_FALL * gain)

            first = conjugate_gradients(potential.matrix.multiply, inverses.of_potential, loads, allowed, _MAX_STEPS)
            sides = potential.corrected(sides, first.solution, reduced)
            broken = flux.broken_fluxes(sides)
            second = conjugate_gradients(flux.matrix.multiply, inverses.of_flux, broken.jumps, lambda gain: _ALGEBRAIC_SHARE * gain, _MAX_STEPS)
            flux.correct(sides, broken, second.solution)
            steps += first.steps + second.steps
            import os
            if os.getenv("V"): print("  steps", first.steps, second.steps, second.gain, inverses._is_stretched.mean(), flux.condition)

            estimates = second.gain
            rounding = COEFFICIENT_NOISE**2 * potential.diagonal_energies(sides)
            for side, size in zip(sides, np.maximum(broken.functionals, rounding), strict=True):
                check_range(side, size, has_vanished=False)
            # Rounding in a matrix spoils a solution in proportion to its condition.
            diagonal_energies = first.solution**2 @ potential.matrix.diagonal
            conditions = diagonal_energies / np.where(first.gain > 0, first.gain, np.inf)
            noise = (EPSILON * conditions) ** 2 * first.gain
            noise += (EPSILON * _CONDITION_MARGIN * flux.condition) ** 2 * broken.functionals
            error = noise + (0 if inverses.are_exact else allowed(first.gain))
            is_done = error <= np.maximum(_TOLERATED_MISS * _ALGEBRAIC_SHARE * estimates, rounding)
            if is_done.all() or not (first.converged and second.converged):
                break
        self._last_estimates = estimates
        method = ("direct" if inverses.are_exact else "multigrid") if first.converged and second.converged else "unfinished"
        minimisers = []
        for original, system in zip(self._originals, self._systems, strict=True):
            number = self._distinct.index(original)
            approximation = replace(sides[number], system=system)
            minimisers.append(Minimiser(approximation, rounding[number], steps, method, False))
        return minimisers
