"""`certify`: corrected outputs and an interval for potentials that another solver computed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from golsfem.adaptivity.level import SIDES
from golsfem.adaptivity.marking import balanced_indicators
from golsfem.adaptivity.potential import Potential
from golsfem.api.foreign import Foreign, check_periodic, distance_from_fit, pulled_back
from golsfem.api.problem import Problem, all_fits, linear_output, reduced
from golsfem.arrays import Floats
from golsfem.bound.energy.form import BilinearForm
from golsfem.bound.integrals import Integrals, Pair
from golsfem.bound.interval import find_terms
from golsfem.bound.premises import Premises
from golsfem.errors import InputError
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.least_squares.unknowns import impose_conditions
from golsfem.mesh.refinement.descent import check_refinement
from golsfem.mesh.refinement.nesting import common_refinement, holders
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.problem.reading.data import at_key
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.plain import PlainProblem
from golsfem.reduction.steps import reduce_problem
from golsfem.residuals.approximation import Approximation

_CURVED_NOTE = "The potentials follow the curves, so the interval is for the curved shape."
_INTERPOLATED_NOTE = (
    "The meshes have no common bisection, so both potentials were interpolated on one as fine."
)


@dataclass(frozen=True, eq=False)
class Certificate:
    """The interval that two given potentials yield.

    Attributes:
        value: The centre of the interval.
        lower: Its lower end.
        upper: Its upper end.
        guaranteed: Whether the hypotheses of the bound hold.
        reason: Why they do not, or else empty.
        notes: Remarks on how the potentials were taken.
        gamma0: The output, corrected with the potentials.
        gamma1: The output, corrected with the fluxes too.
        eta_primal: The primal estimator.
        eta_adjoint: The adjoint estimator.
        mesh: The common refinement of the two potentials' meshes.
        indicators: The squared balanced indicator on each cell of that.
        primal_indicators: The squared primal indicator on each of the primal potential's own cells.
        adjoint_indicators: The same for the adjoint.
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


def _check_certifiable(problem: Problem, plain: PlainProblem) -> None:
    if plain.is_singular:
        raise InputError(
            "certify needs two potentials of finite energy, but a point value, a point source, a "
            "jump of the Dirichlet data or of a flux weight, or a transfer between regions that a "
            "third also joins makes one of them singular; use solve"
        )
    if problem.domain.spheres:
        raise InputError(
            "certify needs the potentials on the whole domain, and beyond an open boundary no "
            "other solver's mesh has them; use solve"
        )
    if problem.domain.inner_parts or problem.primal.constraints(problem.mesh).terminal_count:
        raise InputError(
            "certify takes one value at each point and all Dirichlet values known, so it cannot "
            "take inner conditions, held regions or floating parts; use solve"
        )


def _on_curved_shape(
    problem: Problem, output: str | None, *given: Potential | ArrayLike
) -> tuple[PlainProblem, Potential, Potential, tuple[str, ...]] | None:
    """The plain problem, the two potentials on its mesh and the notes, if those follow the curves.

    A solve may have fitted the curves again, so the fit with the primal one's nodes is taken.
    """
    first = given[0]
    fits = all_fits(problem)
    if (
        len(fits) > 1
        and isinstance(first, Potential)
        and first.points is not None
        and first.cells is not None
    ):
        fits.sort(key=lambda fit: distance_from_fit(first, reduced(fit, output)))
    plain = reduced(fits[0], output)
    primal, adjoint = (pulled_back(side, problem.mesh, plain) for side in given)
    if primal is None or adjoint is None:
        return None
    return plain, primal, adjoint, (*fits[0].notes, _CURVED_NOTE)


def certify(
    problem: Problem,
    primal: Potential | ArrayLike,
    adjoint: Potential | ArrayLike,
    output: str | None = None,
    *,
    enforce_dirichlet: bool = False,
    threads: int | None = None,
) -> Certificate:
    """Bound an output from any primal and adjoint potentials, which need solve nothing.

    Args:
        problem: A `Problem`.
        primal: A `Potential`, or the values (N,) at the nodes of the problem's mesh.
        adjoint: The same for the adjoint z. It approximately solves a(phi, z) = output(phi) for all
            test functions, and equals the weight of the output's `flux` on the Dirichlet part.
        output: Its name, if there are several. It may be an entry of a matrix, but no formula or
            extreme.
        enforce_dirichlet: Whether to overwrite boundary values that miss their data.
        threads: The number of threads.

    Returns:
        A `Certificate`.

    Raises:
        InputError: If a potential does not conform, or the problem cannot be certified.
    """
    problem, output = linear_output(problem, output)
    plain = reduced(problem, output)
    notes = problem.notes
    _check_certifiable(problem, plain)
    if plain.element_maps is not None:
        if curved := _on_curved_shape(problem, output, primal, adjoint):
            plain, primal, adjoint, notes = curved
        else:
            plain = reduce_problem(problem, output, on_polygon=True)
            notes = problem.notes_on(None)
    systems = plain.systems
    with using_threads(threads):
        with at_key("primal"):
            primal_side = Foreign(plain.mesh, primal)
            primal_side.meet_conditions(systems[0], plain.offset, enforce_dirichlet)
        with at_key("adjoint"):
            adjoint_side = Foreign(plain.mesh, adjoint, other=primal_side)
            adjoint_side.meet_conditions(systems[1], 0.0, enforce_dirichlet)
        mesh, is_nested = common_refinement(plain.mesh, primal_side.mesh, adjoint_side.mesh)
        if mesh.glue is None:
            mesh = problem.domain.seams.joined(mesh, plain.element_maps)[0]
        check_refinement(plain.mesh, mesh)
        premises = Premises(BilinearForm(mesh, systems[0]), systems)
        degree = max(primal_side.space.degree, adjoint_side.space.degree)
        solver = LeastSquaresSolver(premises.form.norm, systems, plain.balance_weight, degree)
        weights = solver.weights
        sides = [primal_side, adjoint_side]
        given = [side.on(solver.space, system) for side, system in zip(sides, systems, strict=True)]
        for key, system, coefficients in zip(SIDES, systems, given, strict=True):
            if not enforce_dirichlet:
                with at_key(key):
                    check_periodic(Approximation(system, solver.space, coefficients))
        pair = _conforming_pair(sides, given, systems, solver)
        integrals = Integrals.of(pair, solver.quadrature)
        interval = find_terms(premises, solver.quadrature, pair, integrals).interval()
    squares = integrals.squared_estimators(weights)
    if not is_nested:
        notes = (*notes, _INTERPOLATED_NOTE)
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
        notes=notes,
        mesh=plain.ways_back.true_mesh(mesh),
        indicators=balanced_indicators(squares),
        primal_indicators=_summed_over(primal_side.mesh, squares[0], mesh),
        adjoint_indicators=_summed_over(adjoint_side.mesh, squares[1], mesh),
    )


def _conforming_pair(
    sides: Sequence[Foreign],
    given: Sequence[Floats],
    systems: Sequence[FirstOrderSystem],
    solver: LeastSquaresSolver,
) -> Pair:
    """Both `sides`, as `given` in the `solver`'s space, with their own fluxes or recovered ones."""
    space = solver.space
    solver.starts = [coefficients.copy() for coefficients in given]
    if all(side.has_flux for side in sides):
        pair = [
            Approximation(system, space, start)
            for system, start in zip(systems, solver.starts, strict=True)
        ]
        for approximation in pair:
            impose_conditions(approximation, solver.quadrature)
    else:
        pair = [minimiser.approximation for minimiser in solver.solve(frozen=space.is_potential)]
    is_flux = ~space.is_potential
    for side, approximation, coefficients in zip(sides, pair, given, strict=True):
        if side.has_flux:
            approximation.coefficients[is_flux] = coefficients[is_flux]
    return pair


def _summed_over(coarse: Mesh, values: Floats, fine: Mesh) -> Floats:
    """For each cell of the `coarse` mesh, the sum of the `values` of the `fine` cells in it."""
    if coarse is fine:
        return values
    parents, _ = holders(fine, coarse)
    return np.bincount(parents, values, coarse.cell_count).astype(float, copy=False)
