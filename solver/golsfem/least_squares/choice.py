"""Which of the two solvers `solve` and `adapt` take."""

from golsfem.bound.energy.norm import EnergyNorm
from golsfem.least_squares.decoupled.solver import DecoupledSolver, is_decoupled
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.reduction.plain import PlainProblem

Solver = LeastSquaresSolver | DecoupledSolver

# Where the space holds the solution, a large coupled solve would run down to rounding. So on more
# than this many cells, the first is tried once its functional has fallen by this factor times the
# accuracy.
_LARGE_CELLS = 15_000
_EARLY_FALL = 1e-4
# Nobody knows how far the paper's loop will go, so its first level is solved for this accuracy.
_UNKNOWN_ACCURACY = 1e-10


def quickest_solver(plain: PlainProblem, degree: int, accuracy: float, norm: EnergyNorm) -> Solver:
    """The solver for an output that is wanted to about this relative `accuracy`."""
    if plain.balance_weight is None and is_decoupled(norm):
        return DecoupledSolver(norm, plain.systems, degree, accuracy)
    # The terminals' values come from superposition, which needs whole solves.
    may_be_early = norm.mesh.cell_count > _LARGE_CELLS and not norm.constraints.terminal_count
    enough = _EARLY_FALL * accuracy if may_be_early else 0.0
    return LeastSquaresSolver(norm, plain.systems, plain.balance_weight, degree, enough=enough)


def papers_solver(plain: PlainProblem, degree: int, method: str, norm: EnergyNorm) -> Solver:
    """The coupled solver with this `method`, unless only the decoupled one can iterate at links."""
    needs_decoupling = method != "direct" and norm.constraints.is_linked.any()
    if needs_decoupling and plain.balance_weight is None and is_decoupled(norm):
        return DecoupledSolver(norm, plain.systems, degree, _UNKNOWN_ACCURACY)
    return LeastSquaresSolver(norm, plain.systems, plain.balance_weight, degree, method)
