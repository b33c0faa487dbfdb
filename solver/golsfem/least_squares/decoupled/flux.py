"""The flux that minimises the least-squares functional beside a given potential, by hybridisation.

Each cell gets fluxes of its own, and a multiplier on each facet makes them agree. With the fluxes
eliminated, the multipliers solve a system like that of a scalar diffusion. They stand for what the
potential misses, so they are small, and a few digits of them are enough.

On a cell the functional is x . K x - 2 g . x + s (m . x + t)^2, with the mean balance m . x + t.
Its weight s may outweigh K by any factor, so it is kept apart. With B = K^-1,

    z = s B m / (1 + s m . B m),    H = B - z (B m)^T,    x = H (g - multipliers) - t z.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers, by_label, dot
from golsfem.elements.blocks import Block
from golsfem.elements.forms import field_matrices, local_means, tested, unit_fields
from golsfem.elements.quadrature import simplex_rule
from golsfem.linalg.cell_sum import CellSum, times
from golsfem.linalg.schwarz import Layout
from golsfem.linalg.small_matrices import inverses
from golsfem.linalg.sparse import index_type, rows_matrix
from golsfem.linalg.static_condensation import Condensation
from golsfem.parallel import parallel_map
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, Weights

# A thread inverts matrices with so many entries at a time.
_ENTRIES_PER_TASK = 300_000


class BrokenFluxes(NamedTuple):
    """The best corrections of r sides, if each cell goes by itself.

    They are the `outer` (r, M, k) unknowns, with the `reduced` loads of the inner ones. Their
    `jumps` (r, n) are the multipliers' loads. `functionals` (r,) are those before the correction.
    """

    outer: Floats
    reduced: Floats
    jumps: Floats
    functionals: Floats


class FluxProblem:
    """The multipliers' `matrix`, which has a run of unknowns for each facet.

    Linked facets share theirs, and the facets of a terminal share their first. `condition` is the
    largest condition number of a cell's matrix, roughly.
    """

    def __init__(self, system: FirstOrderSystem, quadrature: Quadrature, weights: Weights) -> None:
        self._system = system
        self._quadrature = quadrature
        self._weights = weights
        self._surplus = np.maximum(weights.mean - weights.varying, 0)
        self._space = space = quadrature.space
        self._basis = basis = space.element.flux_basis
        self._run = space.element.facet_fluxes.shape[1]
        mesh = space.mesh
        self._parts = Condensation(mesh.cell_count, basis.outer, len(basis.rows) - basis.outer)
        self._responses = np.empty((mesh.cell_count, basis.outer))
        self._assemble_cells()
        self._add_robin_terms()
        self.condition = self._invert()
        self.matrix = self._multipliers()
        self.layout = Layout([np.arange(basis.outer).reshape(-1, self._run)])

    def _assemble_cells(self) -> None:
        """Condense K, and put m into the `_responses`."""
        basis = self._basis

        def visit(region: int, block: Block, cache: Cache) -> None:
            data = CellData(self._system.regions[region].homogeneous, block, cache)
            units = unit_fields(block)
            vectors = units.flux[basis.channels]
            scalars = data.balance(units)
            means = local_means(block, scalars)
            self._responses[block.cells] = means[basis.rows[: basis.outer]].T
            scalars = scalars[basis.channels]
            resisted = data.weigh(data.resist(vectors) * block.measures)
            varying = self._weights.varying[block.cells] * block.measures
            form = np.einsum("adqm,bdqm->abqm", resisted, vectors)
            form = form + (varying * scalars)[:, None] * scalars
            self._parts.add(block.cells, field_matrices(block, basis, form))

        self._quadrature.for_operator(self._system).sweep(visit)

    def _facet_rows(self, members: Integers) -> Integers:
        """The local unknowns (m, j) of the boundary facets `members` (m,)."""
        return self._space.frames.sides[members, None] * self._run + np.arange(self._run)

    def _add_robin_terms(self) -> None:
        for part, block, cache in self._quadrature.facets:
            if self._system.boundary[part].fields.coefficient:
                data = FacetData(self._system, part, block, cache)
                density = data.weight * data.resistance / block.measures**2
                rows = self._facet_rows(block.members)
                places = (block.cells[:, None, None], rows[:, :, None], rows[:, None])
                np.add.at(self._parts.rest, places, block.products(block.flux_table, density))

    def _invert(self) -> float:
        """Turn K into H and m into z, in place. Returns the `condition`."""
        mesh = self._space.mesh
        matrices = self._parts.rest
        walls = np.flatnonzero(self._system.constraints(mesh).has_flux)
        free = np.ones(matrices.shape[:2], dtype=bool)
        free[mesh.boundary.cells[walls, None], self._facet_rows(walls)] = False
        stiffnesses = self._surplus * mesh.volumes
        step = _ENTRIES_PER_TASK // matrices[0].size + 1

        def invert(start: int) -> float:
            cells = slice(start, start + step)
            inverse = inverses(matrices[cells], free[cells])
            condition = np.einsum("mii,mii->mi", inverse, matrices[cells]).max()
            means = self._responses[cells]
            images = np.einsum("mij,mj->mi", inverse, means)
            factors = stiffnesses[cells] / (1 + stiffnesses[cells] * np.vecdot(means, images))
            self._responses[cells] = factors[:, None] * images
            inverse -= self._responses[cells, :, None] * images[:, None]
            matrices[cells] = inverse
            return float(condition)

        return max(parallel_map(invert, range(0, mesh.cell_count, step)))

    def _multipliers(self) -> CellSum:
        mesh = self._space.mesh
        boundary = mesh.boundary
        constraints = self._system.constraints(mesh)
        firsts, seconds = boundary.facets[constraints.links]
        index = index_type(len(mesh.facets) * self._run)
        shared = np.arange(len(mesh.facets), dtype=index)
        shared[seconds] = firsts
        self._shared = shared
        self._numbers = numbers = shared[:, None] * self._run + np.arange(self._run, dtype=index)
        free = np.ones(numbers.shape, dtype=bool)
        free[boundary.facets] = False
        free[firsts] = True
        # Under a weight, a net flux is no sum of first unknowns. Its leak is small as it is.
        terminals = constraints.terminals
        if not self._system.measure.degree:
            for _, members in by_label(terminals, terminals >= 0):
                facets = boundary.facets[members]
                numbers[facets, 0] = numbers[facets[0], 0]
                free[facets[0], 0] = True
        dofs = numbers[self._space.frames.facets.T].reshape(mesh.cell_count, -1)
        return CellSum(dofs, self._parts.rest, free.ravel())

    @property
    def facet_numbers(self) -> Integers:
        """The facets (M, d + 1) of each cell, with one number for two that are linked."""
        return self._shared[self._space.frames.facets.T]

    def traces(self, leaders: Integers) -> csr_array:
        """The matrix (n, N) that maps values at the nodes to the multipliers that they stand for.

        Each node has the value of its one of the `leaders` (N,). A multiplier that several facets
        share takes their mean.
        """
        mesh = self._space.mesh
        d = mesh.dimension
        rule = simplex_rule(d - 1, 2)
        moments = self._space.element.traces(rule)[0].T[:d] * rule.weights @ rule.points
        numbers = self._numbers[:, : len(moments)]
        size = len(self.matrix.free)
        shares = self.matrix.free[numbers] / np.bincount(numbers.ravel(), minlength=size)[numbers]
        shares *= self._system.measure.facet_weights(mesh)[:, None]
        values = (shares[:, :, None] * moments).reshape(-1, d)
        columns = leaders[mesh.facets.nodes.T].astype(np.int32).repeat(len(moments), axis=0)
        by_facet = rows_matrix(values, columns, mesh.node_count)
        return csr_array(
            rows_matrix(np.ones((numbers.size, 1)), numbers.reshape(-1, 1), size).T.tocsr()
            @ by_facet
        )

    def broken_fluxes(self, sides: Sequence[Approximation]) -> BrokenFluxes:
        """The corrections that leave the multipliers out."""
        basis = self._basis
        count = self._space.mesh.cell_count
        local = np.empty((len(sides), count, len(basis.rows)))
        means, squares = np.empty((2, len(sides), count))

        def visit(region: int, block: Block, cache: Cache) -> None:
            cells = block.cells
            for number, side in enumerate(sides):
                data = CellData(side.system.regions[region], block, cache)
                constitutive, balance = data.residuals(side.fields(block))
                weighted = self._weights.varying[cells] * balance
                on_flux = data.weigh(data.resist(constitutive))
                squares[number, cells] = block.integrate(
                    dot(on_flux, constitutive) + weighted * balance
                )
                if data.weight_slope is not None:
                    on_flux = on_flux + data.weight_slope * weighted
                loads = tested(block, on_flux, data.weigh(weighted), None, None)
                local[number, cells] = -loads[basis.rows].T
                means[number, cells] = block.mean(balance)

        self._quadrature.sweep(visit)
        leaks = np.zeros((len(sides), len(self.matrix.free)))
        for side, own, leak in zip(sides, local, leaks, strict=True):
            self._add_facet_loads(side, own, leak)
        outer, inner = np.split(local, [basis.outer], axis=2)
        reduced = self._parts.eliminate(inner, outer)
        for own, mean in zip(outer, means, strict=True):
            own[:] = times(own[None], self._parts.rest)[0]
            own -= mean[:, None] * self._responses
        outer = np.ascontiguousarray(outer)
        jumps = self.matrix.scatter(outer) + leaks * self.matrix.free
        return BrokenFluxes(outer, reduced, jumps, squares.sum(axis=1))

    def _add_facet_loads(self, side: Approximation, local: Floats, leaks: Floats) -> None:
        """Add the Robin terms to the `local` loads (M, n), and the terminals' losses to `leaks`."""
        for part, block, cache in self._quadrature.facets:
            condition = side.system.boundary[part]
            if not condition.fields.coefficient and condition.terminal is None:
                continue
            data = FacetData(side.system, part, block, cache)
            mismatch = data.residual(
                block.normal_flux(side.coefficients), side.drop(block, condition)
            )
            rows = self._facet_rows(block.members)
            if condition.terminal is None:
                traces = block.flux_table.T[:, :, None] / block.measures
                local[block.cells[:, None], rows] -= data.integrate(
                    traces * (mismatch * data.resistance)
                ).T
            else:
                np.add.at(
                    leaks, self.matrix.dofs[block.cells, rows[:, 0]], data.integrate(mismatch)
                )

    def correct(
        self, sides: Sequence[Approximation], broken: BrokenFluxes, multipliers: Floats
    ) -> None:
        """Add the corrections to the `sides`, for `multipliers` (r, n) that need not be exact.

        The jump that they leave is shared out, with the most for the cell that conducts best. This
        uses up the `broken` fluxes.
        """
        matrix = self.matrix
        space = self._space
        outer = broken.outer
        for own, values, jumps in zip(outer, multipliers, broken.jumps, strict=True):
            changes = times(matrix.gather(values[None]), matrix.matrices)[0]
            own -= changes
            jumps -= matrix.scatter(changes)
            np.divide(jumps, matrix.diagonal, out=jumps, where=matrix.diagonal > 0)
            np.multiply(matrix.gather(jumps), np.einsum("mii->mi", matrix.matrices), out=changes)
            own -= changes
        inner = self._parts.inner_solution(broken.reduced, outer)
        outer_rows, inner_rows = np.split(self._basis.rows, [self._basis.outer])
        is_owner = space.signs[outer_rows].T > 0
        owned_dofs = space.dofs[outer_rows].T[is_owner]
        for side, on_facets, inside in zip(sides, outer, inner, strict=True):
            side.coefficients[owned_dofs] += on_facets[is_owner]
            side.coefficients[space.dofs[inner_rows].T] += inside
