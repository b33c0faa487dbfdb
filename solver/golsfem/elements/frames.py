"""The order in which the elements see the corners of each cell."""

from functools import cached_property
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.simplicial import Mesh


class Frames:
    """A mesh's arrays by cell, with the corners in ascending order if `is_sorted`.

    Two cells then see their common edges and faces alike. The lowest order does not need that.
    """

    def __init__(self, mesh: Mesh, is_sorted: bool) -> None:
        self.mesh = mesh
        self.order: Integers | None = np.argsort(mesh.corners, axis=0) if is_sorted else None
        self.corners = self._sorted(mesh.corners)
        self.facets = self._sorted(mesh.facets.of_cells)
        self.signs = self._sorted(mesh.facets.signs)
        self.spans: Floats = mesh.spans
        if self.order is not None:
            offsets = np.take_along_axis(mesh.offsets(slice(None)), self.order[None], axis=1)
            self.spans = np.ascontiguousarray((offsets[:, 1:] - offsets[:, :1]).swapaxes(0, 1))

    def _sorted(self, array: Integers) -> Integers:
        return array if self.order is None else np.take_along_axis(array, self.order, axis=0)

    @cached_property
    def ranks(self) -> Integers:
        """The position (d + 1, M) in this order of each of the mesh's own corners."""
        return np.argsort(self._sorted(np.indices(self.corners.shape)[0]), axis=0)

    @cached_property
    def sides(self) -> Integers:
        """The local numbers (B,) of the boundary facets."""
        boundary = self.mesh.boundary
        return boundary.sides if self.order is None else self.ranks[boundary.sides, boundary.cells]

    @cached_property
    def edges(self) -> Integers:
        """The edges (d (d + 1) / 2, M) of each cell, in lexicographic order of the corners."""
        if self.order is None:
            return self.mesh.edges.of_cells
        first, second = np.array(list(combinations(range(len(self.corners)), 2))).T
        numbers = np.zeros((len(self.corners),) * 2, dtype=np.intp)
        numbers[first, second] = numbers[second, first] = np.arange(len(first))
        own_numbers = numbers[self.order[first], self.order[second]]
        return np.take_along_axis(self.mesh.edges.of_cells, own_numbers, axis=0)
