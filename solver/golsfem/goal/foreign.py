"""Corrected outputs and an interval for potentials that another solver computed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from golsfem.arrays import Floats, Integers
from golsfem.elements.quadrature import affordable_degree
from golsfem.elements.space import Space
from golsfem.elements.transfer import interpolate
from golsfem.errors import InputError, place
from golsfem.goal.conformity import LIFTING_DEGREE, lifted
from golsfem.goal.integrals import Integrals, balanced_indicators
from golsfem.goal.interval import find_interval
from golsfem.goal.premises import Premises
from golsfem.least_squares.load import impose_conditions
from golsfem.least_squares.solver import LeastSquaresSolver
from golsfem.mesh.construction import checked_arrays, real_array
from golsfem.mesh.nesting import common_refinement, holders, inherit_groups
from golsfem.mesh.simplicial import Mesh
from golsfem.parallel import using_threads
from golsfem.problem.definition import Problem
from golsfem.problem.reading import at_key
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.plain import reduce_problem
from golsfem.residuals.discretisation import Approximation, Quadrature

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Potential:
    """A P1 function: `values` (N,) at `points` (N, d), on `cells` (M, d + 1).

    The mesh is the problem's own if left out, and otherwise any conforming refinement of it.
    `flux` is optional: the outward flux (M, d + 1) through the facet opposite each node of each
    cell, or vectors (N, d) at the nodes.
    """

    values: ArrayLike
    points: ArrayLike | None = None
    cells: ArrayLike | None = None
    flux: ArrayLike | None = None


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


class _Given:
    """One side's input, as coefficients on its own mesh."""

    def __init__(self, initial: Mesh, given: Potential | ArrayLike) -> None:
        given = given if isinstance(given, Potential) else Potential(given)
        if given.points is not None and given.cells is not None:
            points, cells = checked_arrays(given.points, given.cells)
            if points.shape[1] != initial.dimension:
                raise InputError(f"the points must have {initial.dimension} coordinates")
            mesh = inherit_groups(initial, points, cells)
        elif given.points is None and given.cells is None:
            mesh, points, cells = initial, initial.points, initial.cells
        else:
            raise InputError("give both the points and the cells, or neither")
        self.mesh, self.space, self.has_flux = mesh, Space(mesh), given.flux is not None
        used, nodes = np.unique(cells, return_inverse=True)
        values = _finite(given.values, "values", (len(points),))[used]
        fluxes = np.zeros(self.space.flux_count)
        if given.flux is not None:
            flux = _finite(given.flux, "flux", cells.shape, points.shape)
            if flux.shape == points.shape:
                normals = mesh.scaled_normals(mesh.facets.owner, mesh.facets.side)
                fluxes = (flux[used][mesh.facets.nodes].mean(axis=0).T * normals).sum(axis=0)
            else:
                fluxes = self._facet_fluxes(flux, nodes.reshape(cells.shape))
        self.coefficients = np.concatenate([fluxes, values])

    def _facet_fluxes(self, outward: Floats, cells: Integers) -> Floats:
        facets = self.mesh.facets
        positions = (self.mesh.cells[:, :, None] == cells[:, None]).argmax(axis=2)
        signed = np.take_along_axis(outward, positions, axis=1).T * facets.signs
        fluxes = signed[facets.side, facets.owner]
        jumps = np.abs(signed - fluxes[facets.of_cells]).max(axis=0)
        if jumps.max() > _TOLERANCE * np.abs(fluxes).max():
            near = place(self.mesh.cell_vertices()[:, :, jumps.argmax()].mean(axis=1))
            raise InputError(
                f"the flux is not in H(div): its normal component jumps at the cell at {near}"
            )
        return fluxes

    def on(self, space: Space, system: FirstOrderSystem) -> Floats:
        """The coefficients in a finer space."""
        own = Approximation(system, self.space, self.coefficients)
        lifting = lifted(own, LIFTING_DEGREE[self.mesh.dimension]).lifting
        return interpolate(self.space, self.coefficients, space, lifting)

    def meet_conditions(self, system: FirstOrderSystem, offset: float, overwrite: bool) -> None:
        """Set the boundary unknowns. Unless told to `overwrite`, refuse to move the potential."""
        mesh, given = self.mesh, self.space.potential(self.coefficients).copy()
        self.space.potential(self.coefficients)[:] -= offset
        quadrature = Quadrature(self.space, affordable_degree(mesh.dimension, mesh.cell_count))
        impose_conditions(quadrature, system, self.coefficients)
        wanted = self.space.potential(self.coefficients) + offset
        worst = np.abs(wanted - given).argmax()
        if not overwrite and abs(wanted[worst] - given[worst]) > _TOLERANCE * np.abs(given).max():
            raise InputError(
                f"the potential misses the Dirichlet data: at {place(mesh.points[worst])} it is "
                f"{given[worst]:.8g}, not {wanted[worst]:.8g}. Pass enforce_dirichlet=True to "
                "overwrite such values"
            )


def _finite(given: ArrayLike, name: str, *shapes: tuple[int, ...]) -> Floats:
    array = real_array(given, name)
    if array.shape not in shapes:
        raise InputError(
            f"the {name} must have shape {' or '.join(map(str, shapes))}, not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise InputError(f"the {name} must be finite")
    return array


def certify(
    problem: Problem,
    primal: Potential | ArrayLike,
    adjoint: Potential | ArrayLike,
    output: str | None = None,
    *,
    enforce_dirichlet: bool = False,
    threads: int | None = None,
) -> Certificate:
    """Bound an output from any P1 `primal` and `adjoint` potentials, which need solve nothing.

    A missing flux is recovered as the RT0 field that matches the Neumann data and minimises the
    least-squares functional beside the given potential.
    """
    plain, sides = reduce_problem(problem, output), []
    systems = plain.systems
    with using_threads(threads):
        for name, given, system, offset in zip(
            ("primal", "adjoint"), (primal, adjoint), systems, (plain.offset, 0.0), strict=True
        ):
            with at_key(name):
                sides.append(_Given(problem.mesh, given))
                sides[-1].meet_conditions(system, offset, enforce_dirichlet)
        mesh, is_nested = common_refinement(problem.mesh, sides[0].mesh, sides[1].mesh)
        premises = Premises(mesh, systems)
        solver = LeastSquaresSolver(premises.norm, systems, problem.balance_weight, "direct")
        level, space = solver.level, solver.level.space
        moved = [side.on(space, system) for side, system in zip(sides, systems, strict=True)]
        solver.starts = [coefficients.copy() for coefficients in moved]
        is_potential = np.arange(space.size) >= space.flux_count
        pair = [minimiser.approximation for minimiser in solver.solve(frozen=is_potential)]
        for side, approximation, coefficients in zip(sides, pair, moved, strict=True):
            if side.has_flux:
                approximation.coefficients[~is_potential] = coefficients[~is_potential]
        integrals = Integrals.of(pair, level.quadrature)
        interval = find_interval(premises, level, pair, integrals)
    squares = integrals.squared_estimators(level.weights)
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
        notes=problem.mesh.notes + (() if is_nested else (note,)),
        mesh=mesh,
        indicators=balanced_indicators(squares),
        primal_indicators=own[0],
        adjoint_indicators=own[1],
    )
