"""The global space of fluxes and potentials of one degree."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from golsfem.arrays import Flags, Floats, Integers, Selection, pick, sum_by
from golsfem.elements.frames import Frames
from golsfem.elements.reference import element
from golsfem.mesh.simplicial import Mesh


class Space:
    """Continuous potentials of a degree, and Raviart-Thomas fluxes with divergences of one less.

    The unknowns run: the F facets' total fluxes, the N nodal values, the further unknowns of each
    facet, in 3D those of each edge, and the inner ones of each cell. The first F + N are the
    `lowest` order's, and all but the inner ones make the `skeleton`.
    """

    def __init__(self, mesh: Mesh, degree: int = 1) -> None:
        self.mesh = mesh
        self.degree = degree
        self.element = element(mesh.dimension, degree)
        self.frames = Frames(mesh, degree > 1)
        self.flux_count = len(mesh.facets)
        self.lowest = self.flux_count + mesh.node_count
        edge_count = mesh.edges.nodes.shape[1] if self.element.per_edge else 0
        # (how many, of what size) for the groups of further unknowns that share a facet or an edge
        self.groups = [
            (self.flux_count, self.element.per_facet),
            (edge_count, self.element.per_edge),
        ]
        self.skeleton = self.lowest + sum(count * size for count, size in self.groups)
        self.size = self.skeleton + mesh.cell_count * self.element.inner

    def __reduce__(self) -> tuple[type["Space"], tuple[Mesh, int]]:
        """The reference element is basix's, which cannot be copied."""
        return Space, (self.mesh, self.degree)

    @cached_property
    def dofs(self) -> Integers:
        """The global unknowns (n, M) of each cell."""
        frames = self.frames
        local = self.element
        count = self.mesh.cell_count
        rows = [frames.facets, frames.corners + self.flux_count]
        start = self.lowest

        def append(entities: Integers, entity_count: int, size: int) -> None:
            nonlocal start
            numbers = start + entities[:, None] * size + np.arange(size)[:, None]
            rows.append(numbers.reshape(-1, count))
            start += entity_count * size

        if local.per_facet:
            append(frames.facets, self.flux_count, local.per_facet)
        if local.per_edge:
            append(frames.edges, self.mesh.edges.nodes.shape[1], local.per_edge)
        if local.inner:
            append(np.arange(count)[None], count, local.inner)
        return np.concatenate(rows)

    @cached_property
    def signs(self) -> Integers:
        """Factors (n, M) between global and local coefficients."""
        signs = np.ones(self.dofs.shape, dtype=np.int8)
        signs[self.element.facet_fluxes] = self.frames.signs[:, None]
        return signs

    @cached_property
    def is_potential(self) -> Flags:
        """Flag the unknowns of the potential."""
        flags = np.zeros(self.size, dtype=bool)
        flags[self.dofs[self.element.potential_rows]] = True
        return flags

    def gather(self, coefficients: Floats, cells: Selection) -> Floats:
        """Local coefficients (n, m) on `cells`."""
        local = coefficients.take(pick(self.dofs, cells))
        local *= pick(self.signs, cells)
        return local

    def scatter(self, local: Floats) -> Floats:
        """Sum local load vectors (n, M) into a global one."""
        return sum_by(self.dofs, local * self.signs)

    def potential(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        """A view (N,) of the values at the mesh's nodes."""
        return coefficients[self.flux_count : self.lowest]

    def outflows(self, coefficients: Floats) -> Floats:
        """The flux (M, d + 1) out of each cell through the facet opposite each of its nodes."""
        return (coefficients[self.mesh.facets.of_cells] * self.mesh.facets.signs).T

    def of_lowest_order(self, fluxes: Floats, values: Floats) -> Floats:
        """The coefficients of the facets' total `fluxes` (F,) and the nodal `values` (N,)."""
        return np.concatenate([fluxes, values, np.zeros(self.size - self.lowest)])

    def on_boundary(self, fluxes: Flags, potentials: Flags) -> Flags:
        """Flag the flux and the potential unknowns on the chosen (B,) boundary facets."""
        flags = np.zeros(self.size, dtype=bool)
        local = self.element
        for chosen, rows in ((fluxes, local.facet_fluxes), (potentials, local.facet_potentials)):
            local_rows = rows[self.frames.sides[chosen]].T
            flags[self.dofs[local_rows, self.mesh.boundary.cells[chosen]]] = True
        return flags
