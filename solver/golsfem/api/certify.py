"""`certify`: corrected outputs and an interval for potentials that another solver computed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from golsfem.adaptivity.potential import Potential
from golsfem.api.foreign import Foreign, pulled_back
from golsfem.api.problem import Problem, reduced
from golsfem.arrays import Floats
from golsfem.errors import InputError
from golsfem.goal.integrals import Integrals, balanced_indicators
from golsfem.goal.interval import find_interval
from golsfem.goal.premises import Premises
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.nesting import common_refinement, holders
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.problem.reading import at_key
from golsfem.reduction.plain import Plain, reduce_problem
from golsfem.residuals.approximation import Approximation

_CURVED_NOTE = "The potentials follow the curves, so the interval is for the curved shape."


@dataclass(frozen=True, eq=False)
class Certificate:
    """What `certify` finds. `reason` says why the interval is not guaranteed, if it is not.

    `indicators` holds the balanced indicator for each cell of `mesh`, the common refinement.
    `primal_indicators` and `adjoint_indicators` hold eta_K^2 on each potential's own cells.
    """

    value: float
    lower: float
    upper: float
    guaranteed: bool
    reason: str
    gamma0: float
    gamma1: float
    eta_primal: float
    eta_adjoint: float
    notes: tuple[str, ...]
    mesh: Mesh
    indicators: Floats = field(repr=False)
    primal_indicators: Floats = field(repr=False)
    adjoint_indicators: Floats = field(repr=False)


def _check_certifiable(problem: Problem, plain: Plain) -> None:
    if plain.is_singular:
        raise InputError(
            "certify needs two potentials of finite energy, but a point value, a point source, a "
            "jump of the Dirichlet data or of a flux weight, or a transfer between regions that a "
            "third also joins makes one of them singular; use solve"
        )
    primal = plain.systems[0]
    if problem.layout.inner_parts or primal.floating_count or primal.has_gauge:
        raise InputError(
            "certify takes one value at each point and all Dirichlet values known, so it cannot "
            "take inner conditions, held regions, floating parts or fluxes alone; use solve"
        )


def certify(
    problem: Problem,
    primal: Potential | ArrayLike,
    adjoint: Potential | ArrayLike,
    output: str | None = None,
    *,
    enforce_dirichlet: bool = False,
    threads: int | None = None,
) -> Certificate:
    """Bound an output from any `primal` and `adjoint` potentials, which need solve nothing.

    A missing flux is recovered as the field that matches the Neumann data and minimises the
    least-squares functional beside the given potential.
    """
    plain = reduced(problem, output)
    notes = problem.notes
    sides: list[Foreign] = []
    _check_certifiable(problem, plain)
    if plain.charts is not None:
        pulled = [pulled_back(given, problem.mesh, plain) for given in (primal, adjoint)]
        if pulled[0] is not None and pulled[1] is not None:
            primal, adjoint, notes = pulled[0], pulled[1], (*notes, _CURVED_NOTE)
        else:
            plain = reduce_problem(problem, output, on_polygon=True)
            notes = problem.notes_on(None)
    systems = plain.systems
    with using_threads(threads):
        for name, given, system, offset in zip(
            ("primal", "adjoint"), (primal, adjoint), systems, (plain.offset, 0.0), strict=True
        ):
            with at_key(name):
                sides.append(Foreign(plain.mesh, given, *sides))
                sides[-1].meet_conditions(system, offset, enforce_dirichlet)
        mesh, is_nested = common_refinement(plain.mesh, sides[0].mesh, sides[1].mesh)
        premises = Premises(mesh, systems)
        degree = max(side.space.degree for side in sides)
        solver = LeastSquaresSolver(premises.norm, systems, plain.balance_weight, degree)
        space, weights = solver.space, solver.weights
        moved = [side.on(space, system) for side, system in zip(sides, systems, strict=True)]
        solver.starts = [coefficients.copy() for coefficients in moved]
        if all(side.has_flux for side in sides):
            pair = [Approximation(x, space, y) for x, y in zip(systems, solver.starts, strict=True)]
            for approximation in pair:
                approximation.impose_conditions(solver.quadrature)
        else:
            pair = [found.approximation for found in solver.solve(frozen=space.is_potential)]
        for side, approximation, coefficients in zip(sides, pair, moved, strict=True):
            if side.has_flux:
                approximation.coefficients[~space.is_potential] = coefficients[~space.is_potential]
        integrals = Integrals.of(pair, solver.quadrature)
        interval = find_interval(premises, solver.quadrature, weights, pair, integrals)
    squares = integrals.squared_estimators(weights)
    own: list[Any] = [
        row
        if side.mesh is mesh
        else np.bincount(holders(mesh, side.mesh)[0], row, side.mesh.cell_count)
        for side, row in zip(sides, squares, strict=True)
    ]
    note = (
        "The meshes have no common bisection, so both potentials were interpolated on one as fine."
    )
    eta_primal, eta_adjoint = np.sqrt(squares.sum(axis=1)).tolist()
    return Certificate(
        value=interval.centre,
        lower=interval.lower,
        upper=interval.upper,
        guaranteed=not interval.doubt,
        reason=interval.doubt,
        gamma0=integrals.gamma0,
        gamma1=integrals.gamma1,
        eta_primal=eta_primal,
        eta_adjoint=eta_adjoint,
        notes=notes + (() if is_nested else (note,)),
        mesh=plain.true_mesh(mesh),
        indicators=balanced_indicators(squares),
        primal_indicators=own[0],
        adjoint_indicators=own[1],
    )
