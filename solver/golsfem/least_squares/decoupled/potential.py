"""The potential of least energy, which is Galerkin's."""

from collections.abc import Sequence
from dataclasses import replace
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Floats, Integers, by_label, sum_by
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.elements.blocks import Block
from golsfem.elements.forms import field_matrices, tested, unit_fields
from golsfem.least_squares.unknowns import constrain
from golsfem.linalg.cell_sum import CellSum
from golsfem.linalg.direct import Operator
from golsfem.linalg.schwarz import Harmonics, Layout
from golsfem.linalg.sparse import apply, index_type
from golsfem.linalg.static_condensation import Condensation
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData


class _Links(NamedTuple):
    """m pairs of linked facets, beside these `cells` (m,): their `dofs` (m, k) and `matrices`."""

    cells: Integers
    dofs: Integers
    matrices: Floats


class PotentialProblem:
    """a(w, phi) = l(phi) for all phi in the space, with the inner unknowns eliminated.

    The unknowns of the `matrix` begin with the values at the nodes. One node stands for all on a
    terminal, and for its copies on seams: `leaders` (N,) names it for each node. The matrix has a
    cell for each one of the mesh, and then one for each pair of facets on a contact, which lies
    beside the mesh's cell `link_cells`.
    """

    def __init__(self, norm: EnergyNorm, quadrature: Quadrature) -> None:
        self._quadrature = quadrature
        self._space = space = quadrature.space
        self._basis = basis = space.element.potential_basis
        is_outer = space.is_potential[: space.skeleton]
        self._unknowns = np.flatnonzero(is_outer)
        self._numbers = np.cumsum(is_outer, dtype=index_type(len(is_outer))) - 1
        unknowns = constrain(norm, quadrature, None)
        free = unknowns.free[self._unknowns]
        self._terminal_nodes = _terminal_nodes(norm.system, quadrature)
        self._leading = np.arange(len(free))
        for nodes in self._terminal_nodes:
            self._leading[nodes] = nodes[0]
            free[nodes[0]] = True
        on_seams = space.is_potential[unknowns.followers]
        followers = self._numbers[unknowns.followers[on_seams]]
        self._leading[followers] = self._leading[self._numbers[unknowns.leaders[on_seams]]]
        free[followers] = False
        self.leaders = self._leading[: space.mesh.node_count]
        self._numbers[self._unknowns] = self._leading

        self.free = free

        inner = len(basis.rows) - basis.outer
        self._parts = Condensation(space.mesh.cell_count, basis.outer, inner)
        self._assemble_cells(norm.system)
        self._links = self._assemble_facets(norm.system)
        cells = CellSum(
            self._numbers[space.dofs[basis.rows[: basis.outer]].T], self._parts.rest, free
        )
        self._dofs = cells.dofs
        self.link_cells = np.concatenate([self._dofs[:0, 0], *(each.cells for each in self._links)])
        self.matrix = cells.joined([(each.dofs, each.matrices) for each in self._links])
        diagonals = np.einsum("mii->mi", self.matrix.matrices)
        self.diagonal = sum_by(self.matrix.dofs, diagonals, len(free))
        self.multiply: Operator = self.matrix.multiply

    def keep_only(self, nodal_matrix: csr_array) -> None:
        """At the lowest order, give up the cells' matrices for their sum, which is far smaller."""
        free = self.free
        self.multiply = lambda vectors: apply(nodal_matrix, vectors) * free
        del self.matrix, self._parts.rest

    def _assemble_cells(self, system: FirstOrderSystem) -> None:
        basis = self._basis

        def visit(region: int, block: Block, cache: Cache) -> None:
            data = CellData(system.regions[region], block, cache)
            units = unit_fields(block)
            slopes = units.gradient[basis.channels]
            flows = data.weigh(data.conduct(slopes) * block.measures)
            form = np.einsum("adqm,bdqm->abqm", flows, slopes)
            if data.reaction is not None:
                values = units.potential[basis.channels]
                losses = data.weigh(data.reaction * block.measures) * values
                form = form + losses[:, None] * values
            self._parts.add(block.cells, field_matrices(block, basis, form))

        self._quadrature.for_operator(system).sweep(visit)

    def _assemble_facets(self, system: FirstOrderSystem) -> list[_Links]:
        """Add the Robin terms. Those of the links couple two cells, and are returned."""
        positions = np.zeros(self._space.element.size, dtype=np.intp)
        positions[self._basis.rows] = np.arange(len(self._basis.rows))
        links = []
        for part, block, cache in self._quadrature.facets:
            if not system.boundary[part].fields.coefficient:
                continue
            data = FacetData(system, part, block, cache)
            matrices = block.products(block.potential_table, data.weight * data.coefficient)
            if data.is_linked:
                is_first = block.members < block.twin.members
                if not is_first.any():
                    continue
                dofs = self._numbers[np.vstack([block.potential_dofs, block.twin.potential_dofs]).T]
                jumps = np.kron([[1, -1], [-1, 1]], matrices[is_first])
                links.append(_Links(block.cells[is_first], dofs[is_first], jumps))
            else:
                rows = positions[block.rows[-block.potential_table.shape[1] :].T]
                places = (block.cells[:, None, None], rows[:, :, None], rows[:, None])
                np.add.at(self._parts.rest, places, matrices)
        return links

    def nodal_matrices(self) -> tuple[csr_array, csr_array]:
        """The block (N, N) of the `matrix` for the values at the nodes, and one for multigrid.

        In the second, a link joins each node to its twin alone, which algebraic multigrid can see.
        """
        mesh = self._space.mesh
        free = self.free[: mesh.node_count]
        corners = slice(mesh.dimension + 1)
        of_cells = self._parts.rest[:, corners, corners]
        exact = CellSum(self._dofs[:, corners], of_cells, free).matrix()
        lumped = exact
        for _, dofs, matrices in self._links:
            nodal = np.flatnonzero(dofs[0] < mesh.node_count)
            jumps = matrices[:, nodal[:, None], nodal]
            masses = jumps[:, : mesh.dimension, : mesh.dimension].sum(axis=2, keepdims=True)
            of_twins = np.kron([[1, -1], [-1, 1]], masses * np.eye(mesh.dimension))
            exact = exact + CellSum(dofs[:, nodal], jumps, free).matrix()
            lumped = lumped + CellSum(dofs[:, nodal], of_twins, free).matrix()
        return exact, lumped

    @property
    def layout(self) -> Layout:
        """The runs of the edges and the faces, and a harmonic function for each node."""
        potentials = self._space.element.potentials
        outer = self._basis.outer
        sizes = np.array([len(entity) for entity in potentials.entities[:outer]])
        corners = potentials.dimension + 1
        runs = [
            np.flatnonzero(sizes == size).reshape(comb(corners, size), -1)
            for size in range(2, corners)
        ]
        dofs = self._dofs
        signs = np.ones(dofs.shape, dtype=np.int8)
        harmonics = Harmonics(potentials.harmonics[:outer], signs, dofs[:, :corners])
        return Layout(runs, harmonics, slice(len(dofs)))

    def diagonal_energies(self, sides: Sequence[Approximation]) -> Floats:
        """The energies (r,) that the `sides` would have if their unknowns did not cancel."""
        return np.array([side.coefficients[self._unknowns] ** 2 @ self.diagonal for side in sides])

    def condensed_loads(self, sides: Sequence[Approximation]) -> tuple[Floats, Floats]:
        """The residuals l - a(w, .) of r `sides`: condensed (r, n), and the reduced inner part."""
        basis = self._basis
        local = np.empty((len(sides), self._space.mesh.cell_count, len(basis.rows)))

        def visit(region: int, block: Block, cache: Cache) -> None:
            for own, side in zip(local, sides, strict=True):
                data = CellData(side.system.regions[region], block, cache)
                flow, balance = data.residuals(block.potential_fields(side.coefficients))
                moments = tested(block, None, None, balance, data.weigh(flow))
                own[block.cells] = -moments[basis.rows].T

        self._quadrature.sweep(visit)
        outer, inner = np.split(local, [basis.outer], axis=2)
        reduced = self._parts.eliminate(inner, outer)
        loads = np.array([sum_by(self._dofs, side, len(self.free)) for side in outer])
        for load, side in zip(loads, sides, strict=True):
            for part, block, cache in self._quadrature.facets:
                self._subtract_outflow(load, side, FacetData(side.system, part, block, cache), part)
        return loads * self.free, reduced

    def _subtract_outflow(
        self, load: Floats, side: Approximation, data: FacetData, part: int
    ) -> None:
        """Take <h w + psi, phi> off the `load` (n,)."""
        condition = side.system.boundary[part]
        if not (condition.fields.coefficient or condition.fields.flux):
            return
        block = data.block
        outflow = data.coefficient * side.drop(block, condition) + data.flux
        moments = data.integrate(block.potential_table.T[:, :, None] * outflow)
        np.subtract.at(load, self._numbers[block.potential_dofs], moments)

    def corrected(
        self, sides: Sequence[Approximation], steps: Floats, reduced: Floats
    ) -> list[Approximation]:
        """The `sides`, changed in place by `steps` (r, n) that solve for their loads."""
        space = self._space
        inner_steps = self._parts.inner_solution(reduced, steps.take(self._dofs, axis=1))
        inner_dofs = space.dofs[self._basis.rows[self._basis.outer :]].T
        results = []
        for side, step, inner in zip(sides, steps, inner_steps, strict=True):
            side.coefficients[self._unknowns] += step[self._leading]
            side.coefficients[inner_dofs] += inner
            levels = np.add(side.levels or 0.0, step[[nodes[0] for nodes in self._terminal_nodes]])
            results.append(replace(side, levels=tuple(levels.tolist())))
        return results


def _terminal_nodes(system: FirstOrderSystem, quadrature: Quadrature) -> list[Integers]:
    """The nodes of each terminal."""
    mesh = quadrature.mesh
    terminals = system.constraints(mesh).terminals
    return [
        np.unique(mesh.facets.nodes[:, mesh.boundary.facets[members]])
        for _, members in by_label(terminals, terminals >= 0)
    ]
