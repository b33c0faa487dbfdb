"""Gather local matrices into a linear system, with all that its solver needs."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from golsfem.arrays import Flags, Floats, Integers, Selection, pick, span_cofactors
from golsfem.elements.blocks import FacetBlock
from golsfem.elements.space import Space
from golsfem.least_squares.assembly.pattern import HalfMatrix, Pattern
from golsfem.least_squares.multigrid.relaxation import LocalMatrices, Relaxation
from golsfem.least_squares.unknowns import Unknowns
from golsfem.linalg.schwarz import Harmonics, Layout
from golsfem.linalg.static_condensation import Condensation, CondensedSystem
from golsfem.linalg.system import LinearSystem
from golsfem.linalg.tied import TiedSystem
from golsfem.parallel import both


class Assembler:
    """Takes each cell's matrix once, and then those of boundary facets.

    Inner unknowns are eliminated at once. With a `pattern`, the lowest order's part of what is left
    is assembled too, with its smoother, for the multigrid cycle.
    """

    def __init__(
        self,
        space: Space,
        free: Flags,
        pattern: Pattern | None,
        convected: Floats | None,
        scales: Floats | None,
    ) -> None:
        self._space = space
        self._free = free
        self._pattern = pattern
        mesh = space.mesh
        self._condensation = None
        if space.degree > 1:
            self._condensation = Condensation(
                mesh.cell_count, space.element.skeleton, space.element.inner
            )
        if pattern is not None:
            self._half = HalfMatrix(pattern)
            self._relaxation = Relaxation(mesh, free[: space.lowest], convected, scales)

    @property
    def needs_lowest(self) -> bool:
        """Whether `add` wants the lowest order's matrices without the balance term."""
        return self._pattern is not None

    def add(self, cells: Selection, whole: Floats, plain: Floats | None) -> None:
        """Local matrices (n, n, m), and the lowest order's (k, k, m) without the balance term."""
        space = self._space
        if self._condensation is not None:
            outer = space.element.skeleton
            signs = pick(space.signs[:outer], cells).T
            free = self._free[pick(space.dofs[outer:], cells).T]
            rest = self._condensation.add(cells, np.moveaxis(whole, -1, 0), signs, free)
            whole = np.moveaxis(rest, 0, -1)
        if self._pattern is not None and plain is not None:
            self._add_lowest(cells, whole[: len(plain), : len(plain)], plain)

    def add_facets(self, pieces: list[tuple[FacetBlock, Floats]]) -> None:
        """Matrices (k, k, m) on the functions that have traces on each block of facets."""
        cells = np.unique(np.concatenate([block.cells for block, _ in pieces]))
        size = self._space.element.skeleton
        lowest = self._space.element.lowest
        whole = np.zeros((size, size, len(cells)))
        for block, matrices in pieces:
            positions = np.searchsorted(cells, block.cells)
            np.add.at(whole, (block.rows[:, None], block.rows, positions), matrices)
        self.add(cells, whole, whole[:lowest, :lowest])

    def _add_lowest(self, cells: Selection, whole: Floats, plain: Floats) -> None:
        mesh = self._space.mesh
        split = len(plain) // 2
        if self._space.frames.order is not None:  # the cycle sees the corners in the mesh's order
            ranks: Integers = pick(self._space.frames.ranks, cells)
            rows = np.concatenate([ranks, ranks + split])
            columns = np.arange(ranks.shape[1])
            whole = whole[rows[:, None], rows, columns]
            plain = plain[rows[:, None], rows, columns]
        self._relaxation.add(
            cells, LocalMatrices(whole, plain[:split, :split], plain[split:, split:])
        )
        facets = pick(mesh.facets.of_cells, cells)
        flux_factors = self._free.take(facets) * pick(mesh.facets.signs, cells)
        potential_factors = self._free.take(pick(mesh.corners, cells) + len(mesh.facets))
        factors = np.concatenate([flux_factors, potential_factors], dtype=float)
        self._half.add(cells, whole, factors)

    def system(self) -> LinearSystem | CondensedSystem:
        """The system, once everything has been added."""
        space = self._space
        lowest = None
        if (pattern := self._pattern) is not None:
            smoother, half = both(
                lambda: self._relaxation.smoother(pattern.curls), self._half.assembled
            )
            lowest = LinearSystem(half, self._free[: space.lowest], smoother)
        if self._condensation is None:
            assert lowest is not None
            return lowest
        dofs = space.dofs[: space.element.skeleton].T.copy()
        free = self._free[: space.skeleton]
        return CondensedSystem(self._condensation, dofs, free, _layout(space), lowest)


def linked(
    system: LinearSystem | CondensedSystem,
    couplings: list[tuple[Integers, Floats]],
    unknowns: Unknowns,
) -> TiedSystem:
    """Tie the `unknowns` across links, and add the `couplings` across contacts.

    Those are unknowns (k, m) with their matrices (k, k, m).
    """
    size = len(system.free)
    extra = csr_array((size, size))
    for dofs, matrices in couplings:
        places = np.reshape(np.broadcast_arrays(dofs[:, None], dofs), (2, -1))
        extra += coo_array((matrices.ravel(), tuple(places)), shape=extra.shape)
    return TiedSystem(system, extra, unknowns.ties(size))


def _layout(space: Space) -> Layout:
    """The unknowns that static condensation leaves, with their discrete harmonic functions.

    The potential has one such function for each node, and the flux one for each ridge.
    """
    local = space.element
    frames = space.frames
    corners = space.mesh.dimension + 1
    ridges = frames.corners if corners == 3 else frames.edges
    harmonics = np.zeros((local.size, corners + len(ridges)))
    harmonics[local.potential_dofs, :corners] = local.potentials.harmonics
    harmonics[local.flux_dofs, corners:] = local.fluxes.harmonics
    signs = space.signs.copy()
    signs[local.flux_rows] *= np.sign(span_cofactors(frames.spans)[1]).astype(np.int8)
    owners = np.concatenate([frames.corners, ridges + space.mesh.node_count])
    outer = slice(local.skeleton)
    facets, edges = np.split(np.arange(local.lowest, local.skeleton), [corners * local.per_facet])
    runs = [facets.reshape(corners, -1), edges.reshape(len(ridges), -1)]
    return Layout(runs, Harmonics(harmonics[outer], signs[outer].T, owners.T))
