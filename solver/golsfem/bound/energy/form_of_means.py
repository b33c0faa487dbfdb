"""a(v, v) and |||v|||^2 as matrices in the means of v over the facets and the cells."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from golsfem.arrays import Floats, sum_by
from golsfem.bound.energy.lower_bounds import LowerBounds
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.errors import PrecisionError
from golsfem.linalg.algebraic import iterative_solver
from golsfem.linalg.direct import Factorisation
from golsfem.linalg.limits import AFFORDABLE

# An eigenvalue problem up to this size is solved as a dense one.
_DENSE_SIZE = 150
# The share of theta that is given up, so that the proof's pivots are clearly positive.
_MARGIN = 0.01
# A few steps of the power method give a vector that is good enough for Perron's bound.
_POWER_STEPS = 3
# Any matrix above a cell's Q serves. One whose diagonal is larger by this share is above what
# rounding makes of Q, and stays regular under any anisotropy.
_DIAGONAL_SHIFT = 1e-14


class FormOfMeans:
    """The two forms on the mesh of the `lower` bounds, which refines that of the `norm`.

    The F + M means are those over the facets, and then those over the cells. `costs` (M,) is the
    share s_K of each cell's energy that the negative terms take beyond those means.
    """

    def __init__(self, norm: EnergyNorm, lower: LowerBounds) -> None:
        self._lower = lower
        self._mesh = mesh = lower.mesh
        facets = mesh.facets
        self._beta = norm.beta[norm.root_facets(mesh)]
        on_facets = np.zeros(len(facets))
        on_facets[mesh.boundary.facets] = self._beta * lower.constraints.is_robin
        # The norm's coefficient on each mean, and how far that of a may fall short of it.
        self._kept = np.concatenate([on_facets, norm.kappa[mesh.forest.roots]])
        shortfall = self._kept - np.concatenate([lower.beta, lower.kappa])
        # The norm's coefficient is a lower bound too, unless Young's inequality went into it.
        roots = mesh.forest.roots[np.concatenate([facets.owner, np.arange(mesh.cell_count)])]
        is_bound = (self._kept > 0) & (norm.lower.young[roots] == 0)
        self._lost = np.where(is_bound, np.minimum(shortfall, 0), shortfall)

        facet_losses, cell_losses = np.split(np.maximum(self._lost, 0), [len(facets)])
        by_trace = facet_losses * lower.constants.trace(facets.owner, facets.side)
        by_poincare = cell_losses * lower.constants.poincare
        self.costs: Floats = by_poincare + sum_by(facets.owner, by_trace, mesh.cell_count)

    def loss(self) -> float:
        """A proven mu < 1 with a(v, v) >= (1 - mu) |||v|||^2, or else an estimate of it."""
        lower = self._lower
        mesh = self._mesh
        if lower.vanishes.any():
            return np.inf
        costs = self.costs + lower.young
        areas = lower.constants.areas(mesh.facets.owner, mesh.facets.side)
        measures = np.concatenate([areas, mesh.volumes])
        is_large = len(measures) > AFFORDABLE[mesh.dimension]
        local = _energy_of_means(lower, is_lumped=is_large)
        admissible = self._admissible_means()

        def restricted(matrix: csr_array) -> csr_array:
            matrix = csr_array(admissible.T @ matrix @ admissible)
            matrix.eliminate_zeros()
            return matrix

        energy = self._assembled(local) + diags_array(self._kept * measures)
        energy = restricted(energy + self._across_links(measures))
        if is_large:
            lumped_losses = admissible.T @ np.maximum(self._lost * measures, 0)
            return float(costs.max()) + _perron_bound(energy, lumped_losses, mesh.dimension)
        losses = restricted(self._assembled(local * costs) + diags_array(self._lost * measures))
        try:
            loss = max(_largest_eigenvalue(losses, energy), float(costs.max()))
            proven = loss + _MARGIN * (1 - loss)
            if loss >= 1 or Factorisation(proven * energy - losses).is_definite:
                return max(loss, proven)
        except (PrecisionError, ArpackError, np.linalg.LinAlgError):
            pass  # no proof, which only withdraws the guarantee
        return np.inf

    def _assembled(self, local: Floats) -> coo_array:
        """The sum (F + M, F + M) of `local` matrices (d + 2, d + 2, M) on each cell's means."""
        facets = self._mesh.facets
        means = np.vstack([facets.of_cells, len(facets) + np.arange(self._mesh.cell_count)])
        rows, columns = np.broadcast_arrays(means[:, None], means)
        return coo_array((local.ravel(), (rows.ravel(), columns.ravel())))

    def _admissible_means(self) -> csr_array:
        """The constraint map (F + M, n): a grounded facet has no mean, and a terminal has one.

        The two facets of a seam share theirs.
        """
        constraints = self._lower.constraints
        facets = self._mesh.boundary.facets
        size = len(self._kept)
        on_terminal = constraints.terminals >= 0
        numbers = np.arange(size)
        numbers[facets[constraints.is_grounded]] = -1
        numbers[facets[on_terminal]] = size + constraints.terminals[on_terminal]
        firsts, seconds = facets[constraints.seams]
        numbers[seconds] = firsts
        rows = np.flatnonzero(numbers >= 0)
        columns = np.unique(numbers[rows], return_inverse=True)[1]
        return csr_array(coo_array((np.ones(len(rows)), (rows, columns))))

    def _across_links(self, measures: Floats) -> csr_array:
        """The matrix of <h [v], [v]>. Each of a link's two facets has half, and beta is 2 h."""
        linked = np.flatnonzero(self._lower.constraints.is_linked)
        ends = self._mesh.boundary.facets[[linked, self._mesh.twins[linked]]]
        places = np.tile(np.arange(len(linked)), 2), ends.ravel()
        signs = np.repeat([1.0, -1.0], len(linked))
        jumps = coo_array((signs, places), shape=(len(linked), len(measures)))
        return jumps.T @ diags_array(self._beta[linked] * measures[ends[0]] / 4) @ jumps


def _energy_of_means(lower: LowerBounds, is_lumped: bool) -> Floats:
    """The matrices (d + 2, d + 2, M) of E_K = Q^-1(v_F - v_K), on a cell's facets and itself.

    If it `is_lumped`, Q gives way to a diagonal matrix above it, so that the cells make a network.
    """
    forms = np.moveaxis(lower.constants.product_matrices(), -1, 0)
    size = forms.shape[1]
    if is_lumped:
        diagonals = np.einsum("mii->mi", forms)
        correlations = forms / np.sqrt(diagonals[:, None] * diagonals[:, :, None])
        excess = np.linalg.eigvalsh(correlations)[:, -1:]
        inverses = np.eye(size) / (excess * diagonals)[:, None]
    else:
        inverses = np.linalg.inv(forms * (1 + _DIAGONAL_SHIFT * np.eye(size)))
    differences = np.hstack([np.eye(size), -np.ones((size, 1))])
    return np.moveaxis(differences.T @ inverses @ differences, 0, -1)


def _perron_bound(network: csr_array, losses: Floats, dimension: int) -> float:
    """A mu with mu * `network` >= diag(`losses`), or infinity.

    It is proved by a positive vector psi that has mu (network psi) >= losses * psi in every row.
    """
    solve = iterative_solver(network, dimension, 1e-9)
    psi: Floats = np.ones(len(losses))
    for _ in range(_POWER_STEPS):
        load = losses * psi / (float(losses @ psi) or 1)
        psi = solve(load + 0.02 / len(load))  # the even part keeps every row positive
    image = network @ psi
    if not min(psi.min(), image.min()) > 0:
        return np.inf
    return 1.001 * float((losses * psi / image).max())  # with room for the rounding of `image`


def _largest_eigenvalue(matrix: csr_array, definite: csr_array) -> float:
    """An estimate of the largest lambda with `matrix` x = lambda `definite` x."""
    size = matrix.shape[0]
    scale = diags_array(definite.diagonal() ** -0.5)
    matrix = csr_array(scale @ matrix @ scale)
    definite = csr_array(scale @ definite @ scale)
    if size <= _DENSE_SIZE:
        return float(eigh(matrix.toarray(), definite.toarray(), eigvals_only=True)[-1])
    inverse = LinearOperator(matrix.shape, Factorisation(definite), dtype=float)
    shifted = matrix + definite  # so that the tolerance is absolute
    values, _ = eigsh(shifted, 1, definite, Minv=inverse, which="LA", tol=1e-5, v0=np.ones(size))
    return float(values[0]) - 1
