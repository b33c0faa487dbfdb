"""Split regions and boundary parts, so that a reduction can give some of their cells other data."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Integers
from golsfem.mesh.groups import Group
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import Coefficients, Condition, FirstOrderSystem


class Split(NamedTuple):
    """A mesh with new labels, and for each new region and part its (old label, kind)."""

    mesh: Mesh
    regions: list[tuple[int, int]]
    parts: list[tuple[int, int]]

    def apply(
        self,
        system: FirstOrderSystem,
        on_cells: Callable[[Coefficients, int], Coefficients] = lambda data, _: data,
        on_facets: Callable[[Condition, int], Condition] = lambda data, _: data,
    ) -> FirstOrderSystem:
        """The system on the new labels. Each function maps old data and a kind to new data."""
        return replace(
            system,
            regions=tuple(on_cells(system.regions[old], kind) for old, kind in self.regions),
            boundary=tuple(on_facets(system.boundary[old], kind) for old, kind in self.parts),
            exact=system.exact and tuple(system.exact[old] for old, _ in self.regions),
        )


def split(mesh: Mesh, cell_kinds: Integers, facet_kinds: Integers) -> Split:
    """Tell cells (M,) and boundary facets (B,) of different non-negative kinds apart."""
    regions, cell_labels = _pairs(mesh.regions, cell_kinds)
    parts, facet_labels = _pairs(mesh.boundary.parts, facet_kinds)
    by_cell = np.full(mesh.parts.shape, -1, dtype=np.int32)
    by_cell[mesh.boundary.sides, mesh.boundary.cells] = facet_labels

    def renamed(groups: tuple[Group, ...], pairs: list[tuple[int, int]]) -> tuple[Group, ...]:
        return tuple(
            replace(x, labels=frozenset(i for i, (old, _) in enumerate(pairs) if old in x.labels))
            for x in groups
        )

    relabelled = replace(
        mesh,
        regions=cell_labels,
        parts=by_cell,
        region_groups=renamed(mesh.region_groups, regions),
        boundary_groups=renamed(mesh.boundary_groups, parts),
    )
    return Split(relabelled, regions, parts)


def _pairs(labels: Integers, kinds: Integers) -> tuple[list[tuple[int, int]], Integers]:
    width = int(kinds.max()) + 1
    codes, numbers = np.unique(labels.astype(np.int64) * width + kinds, return_inverse=True)
    return [divmod(code, width) for code in codes.tolist()], numbers.astype(np.int32)
