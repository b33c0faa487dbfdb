"""The global space RT0 x P1. Its unknowns are the facet fluxes, then the nodal values."""

from functools import cache, cached_property
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from golsfem.arrays import Flags, Floats, Integers, Selection, pick
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets


def index_type(largest: int) -> type[np.int32] | type[np.int64]:
    """The narrowest type for the indices of a sparse matrix."""
    return np.int32 if largest < 2**31 else np.int64


def rows_matrix(values: Floats, columns: Integers, width: int) -> csr_array:
    """The sparse matrix whose row i has `values[i]` in `columns[i]`, both (n, k)."""
    index = index_type(max(values.size, width))
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=index)
    entries = (values.ravel(), columns.astype(index, order="C", copy=False).ravel(), starts)
    return csr_array(entries, shape=(len(values), width))


@cache
def local_curl(dimension: int) -> Floats:
    """Outward fluxes (d + 1, ridges) of the curls of a cell's ridge functions, up to sign.

    Each ridge lies in two facets, and its curl enters through one and leaves through the other.
    """
    pairs = np.array(list(combinations(range(dimension + 1), 2)))
    return (np.eye(dimension + 1)[pairs[:, 0]] - np.eye(dimension + 1)[pairs[:, 1]]).T


class Space:
    """RT0 x P1 on a mesh with F facets and N nodes."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.flux_count = len(mesh.facets)
        self.size = self.flux_count + mesh.node_count
        self.local_size = 2 * (mesh.dimension + 1)

    def dofs(self, cells: Selection) -> Integers:
        """The global unknowns (2 d + 2, m) of `cells`."""
        nodes = pick(self.mesh.corners, cells) + self.flux_count
        return np.concatenate([pick(self.mesh.facets.of_cells, cells), nodes])

    def signs(self, cells: Selection) -> Floats:
        """Factors (2 d + 2, m) between global and local coefficients."""
        signs = pick(self.mesh.facets.signs, cells)
        return np.concatenate([signs, np.ones(signs.shape)])

    def gather(self, coefficients: Floats, cells: Selection) -> Floats:
        """Local coefficients (2 d + 2, m) on `cells`."""
        local = coefficients.take(self.dofs(cells))
        local[: self.local_size // 2] *= pick(self.mesh.facets.signs, cells)
        return local

    def scatter(self, local: Floats) -> Floats:
        """Sum local load vectors (2 d + 2, M) into a global one."""
        fluxes, values = np.split(local, 2)
        facets = self.mesh.facets
        return np.concatenate([
            np.bincount(facets.of_cells.ravel(), (fluxes * facets.signs).ravel()),
            np.bincount(self.mesh.corners.ravel(), values.ravel()),
        ])  # fmt: skip

    def potential(self, coefficients: Floats) -> Floats:
        """A view (N,) of the nodal values."""
        return coefficients[self.flux_count :]

    def on_boundary(self, fluxes: Flags, potentials: Flags) -> Flags:
        """Flag the flux and the potential unknowns on the chosen (B,) boundary facets."""
        flags, facets = np.zeros(self.size, dtype=bool), self.mesh.boundary.facets
        flags[facets[fluxes]] = True
        flags[self.flux_count + self.mesh.facets.nodes[:, facets[potentials]]] = True
        return flags

    @cached_property
    def facet_ridges(self) -> Integers:
        """The ridges (d, F) of each facet: nodes in 2D, edges in 3D. Ridge j omits node j."""
        mesh, nodes = self.mesh, self.mesh.facets.nodes
        if mesh.dimension == 2:
            return nodes[::-1]
        keys = mesh.edges.nodes[0] * mesh.node_count + mesh.edges.nodes[1]
        return np.array(
            [
                np.searchsorted(keys, nodes[i] * mesh.node_count + nodes[j])
                for i, j in local_facets(2)
            ]
        )

    @property
    def cell_ridges(self) -> Integers:
        """The ridges (d (d + 1) / 2, M) of each cell, in the order of `local_curl`."""
        return (self.mesh.corners if self.mesh.dimension == 2 else self.mesh.edges.of_cells)[::-1]

    @cached_property
    def curl(self) -> csr_array:
        """Fluxes (F, ridges) of the curls of the P1 hats (2D) or of the edge functions (3D).

        By Stokes' theorem this is the incidence matrix of facets and ridges, with each facet's
        ascending node order compared with the orientation that its owner's normal induces.
        """
        mesh, facets = self.mesh, self.mesh.facets
        odd = mesh.signed_volumes < 0
        for first, second in combinations(mesh.corners, 2):
            odd ^= first > second
        # Sorted cells induce the sign (-1)^i on the facet that omits their i-th smallest node.
        opposite = mesh.corners.take(facets.side.astype(np.intp) * mesh.cell_count + facets.owner)
        odd = np.logical_xor.reduce([odd[facets.owner], *(facets.nodes < opposite)])
        values = np.outer(1.0 - 2.0 * odd, (-1.0) ** np.arange(mesh.dimension))
        return rows_matrix(values, self.facet_ridges.T, int(self.facet_ridges.max()) + 1)
