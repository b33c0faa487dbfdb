"""Compare a multigrid solution with the direct solver's on the same mesh."""

import golsfem
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.integrals import Integrals
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.parallel import using_threads


def direct_gap(problem: golsfem.Problem, level: golsfem.Level) -> float:
    """The larger difference in gamma0 or gamma1, over eta_p eta_d. The weight must be fixed."""
    with using_threads(None):
        systems = (problem.primal, problem.adjoint())
        norm = EnergyNorm(level.mesh.as_initial(), problem.primal)
        solver = LeastSquaresSolver(norm, systems, problem.balance_weight, level.degree, "direct")
        direct = Integrals.of([side.approximation for side in solver.solve()], solver.quadrature)
    gap = max(abs(direct.gamma0 - level.gamma0), abs(direct.gamma1 - level.gamma1))
    return gap / (level.eta_primal * level.eta_adjoint)
