"""The two plain systems behind one output."""

from dataclasses import dataclass

from golsfem.errors import InputError
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.definition import Problem
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.offset import as_field, find_offset, shifted


@dataclass(frozen=True)
class Plain:
    """A primal and an adjoint system on `mesh`. The user's u is `offset` plus the primal
    potential."""

    mesh: Mesh
    systems: tuple[FirstOrderSystem, FirstOrderSystem]
    offset: float
    balance_weight: float | None


def reduce_problem(problem: Problem, output: str | None) -> Plain:
    """Reduce a problem and one of its outputs."""
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; load_problem() reads one from a file")
    offset = find_offset(problem.mesh, problem.primal)
    primal = shifted(problem.primal, as_field(offset)) if offset else problem.primal
    adjoint = problem.weights(output).adjoint(primal, as_field(offset))
    return Plain(problem.mesh, (primal, adjoint), offset, problem.balance_weight)
