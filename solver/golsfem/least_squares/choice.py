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
# Up to this aspect ratio, the coupled solver's smoother needs no help.
_WELL_SHAPED = 15
# Nobody knows how far the paper's loop will go, so its first level is solved for this accuracy.
_UNKNOWN_ACCURACY = 1e-10


def _suits_geometric_multigrid(norm: EnergyNorm) -> bool:
    """Whether the coupled solver is the quicker at the lowest order, by cycling over the levels.

    That takes a plane mesh which starts small and well shaped, and no unknowns that are tied.
    """
    mesh = norm.mesh
    if mesh.dimension == 3 or mesh.cell_count > _LARGE_CELLS:
        return False
    if norm.constraints.is_linked.any() or norm.constraints.terminal_count:
        return False
    return bool(norm.aspect_ratios(mesh).max() <= _WELL_SHAPED)


def quickest_solver(
    plain: PlainProblem, degree: int, accuracy: float, norm: EnergyNorm, is_degree_fixed: bool
) -> Solver:
    """The solver for an output that is wanted to about this relative `accuracy`."""
    prefers_coupled = is_degree_fixed and degree == 1 and _suits_geometric_multigrid(norm)
    if plain.balance_weight is None and is_decoupled(norm) and not prefers_coupled:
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
