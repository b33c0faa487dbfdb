"""Prove a(v, v) >= theta |||v|||^2 although some terms are negative. docs/interval.md derives it.

The energy of v on a cell is at least a quadratic form in its means over the cell and its facets.
What the means miss costs a small share of the energy. So a matrix decides the matter.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from golsfem.arrays import Floats, sum_by
from golsfem.energy.floors import Floors
from golsfem.energy.norm import GAUGE_SHARE, EnergyNorm
from golsfem.errors import PrecisionError
from golsfem.linalg.algebraic import iterative_solver
from golsfem.linalg.direct import Factorisation
from golsfem.mesh.bisection import refine

_SPARE_CELLS = {2: 6000, 3: 4000}
_MAX_ROUNDS = 40
_DENSE_SIZE = 150
# Beyond this many means, a cruder bound does without a factorisation; by dimension.
_DIRECT_SIZE = {2: 150_000, 3: 40_000}
_POWER_STEPS = 3
_LEAST_STRENGTH = 1e-4


def is_plainly_coercive(floors: Floors) -> bool:
    """Whether no term is negative, so that theta is one."""
    return bool(floors.kappa.min() >= 0 and floors.beta.min() >= 0 and not floors.young.any())


def prove_coercivity(norm: EnergyNorm) -> float:
    """A theta in (0, 1], or zero if none was found. The mesh is refined as the proof needs."""
    floors, best = norm.floors, 0.0
    if is_plainly_coercive(floors):
        return 1 / (1 + GAUGE_SHARE) if norm.gauges else 1.0
    if norm.gauges:  # a itself does not see the constants of a loose piece
        return 0.0
    budget = floors.mesh.cell_count + _SPARE_CELLS[floors.mesh.dimension]
    allowed, before = 0.3, np.inf
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        kept, lost = _terms(norm, floors)
        costs = _costs(floors, lost)
        marked = costs > allowed
        is_last = not rounds_left or floors.mesh.cell_count + 2 * marked.sum() > budget
        if (not marked.any() or is_last) and (costs + floors.young).max() < 1:
            loss, cost = _loss(norm, floors, costs + floors.young, kept, lost), float(costs.max())
            best = max(best, 1 - loss)
            # Refinement can win back the costs, and the slack of the floors, which falls steadily.
            is_hopeless = loss > 1 + cost and loss - 2 * max(before - loss, 0) > 1 + cost
            if is_hopeless or cost <= 0.15 * best:
                break
            allowed, before = cost / 2.5, loss
            marked = costs > allowed
        if is_last or not marked.any() or _is_out_of_reach(floors, costs, budget):
            break
        generations = int(np.clip(np.log2(np.median(costs[marked]) / allowed), 1, 2))
        floors = Floors(refine(floors.mesh, marked, generations).fine, norm.system)
    return best if best >= _LEAST_STRENGTH else 0.0


def _is_out_of_reach(floors: Floors, costs: Floats, budget: int) -> bool:
    """Whether the cells that cost more than their energy would take far too many to mend."""
    return bool(floors.vanishes.any() or np.sqrt(costs[costs > 1]).sum() > 30 * budget)


def _terms(norm: EnergyNorm, floors: Floors) -> tuple[Floats, Floats]:
    """On facets and then cells, (F + M,): the norm's coefficient, and how far a's may be below
    it."""
    mesh, is_robin = floors.mesh, norm.system.facets(floors.mesh, "robin")
    transfer = np.zeros(len(mesh.facets))
    transfer[mesh.boundary.facets] = norm.transfer[norm.root_facets(mesh)] * is_robin
    kept = np.concatenate([transfer, norm.kappa[mesh.forest.roots]])
    lost = kept - np.concatenate([floors.beta, floors.kappa])
    # The norm's coefficient is a floor too, unless it was taken where b was not integrated by
    # parts.
    roots = mesh.forest.roots[np.concatenate([mesh.facets.owner, np.arange(mesh.cell_count)])]
    return kept, np.where((kept > 0) & (norm.floors.young[roots] == 0), np.minimum(lost, 0), lost)


def _costs(floors: Floors, lost: Floats) -> Floats:
    """The share (M,) of each cell's energy that the losses take beyond the means of v."""
    mesh, facets = floors.mesh, floors.mesh.facets
    on_facets, on_cells = np.split(np.maximum(lost, 0), [len(facets)])
    on_facets = on_facets * floors.constants.trace(facets.owner, facets.side)
    return on_cells * floors.constants.poincare + sum_by(facets.owner, on_facets, mesh.cell_count)


def _loss(norm: EnergyNorm, floors: Floors, costs: Floats, kept: Floats, lost: Floats) -> float:
    """A proven mu with a(v, v) >= (1 - mu) |||v|||^2, if one is below 1; else an estimate of it."""
    mesh, facets, boundary = floors.mesh, floors.mesh.facets, floors.mesh.boundary
    if floors.vanishes.any():
        return np.inf
    measures = np.concatenate([floors.constants.areas(facets.owner, facets.side), mesh.volumes])
    system, size = norm.system, len(measures)
    # The facets of a floating part share one mean, and those of a Dirichlet part have none.
    floating, numbers = system.floating(mesh), np.arange(size)
    numbers[boundary.facets[system.facets(mesh, "dirichlet")]] = -1
    numbers[boundary.facets[floating >= 0]] = size + floating[floating >= 0]
    used = np.flatnonzero(numbers >= 0)
    spread = coo_array(
        (np.ones(len(used)), (used, np.unique(numbers[used], return_inverse=True)[1]))
    )
    spread = csr_array(spread)

    is_large = size > _DIRECT_SIZE[mesh.dimension]
    local = _energy_of_means(floors, is_large)
    dofs = np.vstack([facets.of_cells, len(facets) + np.arange(mesh.cell_count)])
    rows, columns = (x.ravel() for x in np.broadcast_arrays(dofs[:, None], dofs))
    joints = np.flatnonzero(system.facets(mesh, "joint"))
    ends = boundary.facets[[joints, mesh.twins[joints]]]
    jumps = coo_array(
        (np.repeat([1.0, -1.0], len(joints)), (np.tile(np.arange(len(joints)), 2), ends.ravel())),
        shape=(len(joints), size),
    )
    across = (
        jumps.T
        @ diags_array(norm.transfer[norm.root_facets(mesh)[joints]] * measures[ends[0]] / 4)
        @ jumps
    )

    def matrix(shares: Floats | float, diagonal: Floats, joined: float) -> csr_array:
        whole = coo_array(((local * shares).ravel(), (rows, columns))) + diags_array(
            diagonal * measures
        )
        whole = csr_array(spread.T @ (whole + joined * across) @ spread)
        whole.eliminate_zeros()
        return whole

    if is_large:
        return float(costs.max()) + _perron_bound(
            matrix(1.0, kept, 1), spread.T @ np.maximum(lost * measures, 0), mesh.dimension
        )
    energy, losses = matrix(1.0, kept, 1), matrix(costs, lost, 0)
    try:
        loss = max(_largest_eigenvalue(losses, energy), float(costs.max()))
        proven = loss + 0.01 * (1 - loss)
        if loss >= 1 or Factorisation(proven * energy - losses).is_definite:
            return max(loss, proven)
    except (PrecisionError, ArpackError, np.linalg.LinAlgError):
        pass
    return np.inf


def _energy_of_means(floors: Floors, is_lumped: bool) -> Floats:
    """Matrices (d + 2, d + 2, M) on the means over the facets and the cell: Q^-1 of v_F - v_K.

    If `is_lumped`, Q gives way to a diagonal matrix above it, so the cells make a network.
    """
    forms = np.moveaxis(floors.constants.product_matrices(), -1, 0)
    if is_lumped:
        diagonals = np.einsum("mii->mi", forms)
        excess = np.linalg.eigvalsh(forms / np.sqrt(diagonals[:, None] * diagonals[:, :, None]))[
            :, -1:
        ]
        inverses = np.eye(forms.shape[1]) / (excess * diagonals)[:, None]
    else:
        inverses = np.linalg.inv(forms)
    differences = np.hstack([np.eye(inverses.shape[1]), -np.ones((inverses.shape[1], 1))])
    return np.moveaxis(differences.T @ inverses @ differences, 0, -1)


def _perron_bound(network: csr_array, losses: Floats, dimension: int) -> float:
    """A mu with mu * network >= diag(losses), from a positive psi with that inequality row by
    row."""
    solve = iterative_solver(network, dimension, 1e-9)
    psi: Floats = np.ones(len(losses))
    for _ in range(_POWER_STEPS):
        load = losses * psi / (float(losses @ psi) or 1)
        psi = solve(load + 0.02 / len(load))
    image = network @ psi
    return (
        1.001 * float((losses * psi / image).max()) if min(psi.min(), image.min()) > 0 else np.inf
    )


def _largest_eigenvalue(matrix: csr_array, definite: csr_array) -> float:
    size = matrix.shape[0]
    scale = diags_array(definite.diagonal() ** -0.5)
    matrix, definite = (csr_array(scale @ x @ scale) for x in (matrix, definite))
    if size <= _DENSE_SIZE:
        return float(eigh(matrix.toarray(), definite.toarray(), eigvals_only=True)[-1])
    inverse = LinearOperator(matrix.shape, Factorisation(definite), dtype=float)
    # The shift makes the tolerance absolute.
    found = eigsh(
        matrix + definite, 1, definite, Minv=inverse, which="LA", tol=1e-5, v0=np.ones(size)
    )
    return float(found[0][0]) - 1
