"""Split regions and boundary parts, so that a reduction can give some of their cells other data."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Integers
from golsfem.mesh.groups import Group
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.system import Coefficients, FirstOrderSystem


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

    relabelled = replace(
        mesh,
        regions=cell_labels,
        parts=by_cell,
        region_groups=_relabelled(mesh.region_groups, regions),
        boundary_groups=_relabelled(mesh.boundary_groups, parts),
    )
    return Split(relabelled, regions, parts)


def single_out(mesh: Mesh, cells: Integers, facets: Integers) -> Split:
    """Give each of the `cells` and of the boundary `facets` a label to itself."""
    cell_kinds = np.zeros_like(mesh.regions)
    facet_kinds = np.zeros_like(mesh.boundary.parts)
    cell_kinds[cells] = 1 + np.arange(len(cells))
    facet_kinds[facets] = 1 + np.arange(len(facets))
    return split(mesh, cell_kinds, facet_kinds)


def _relabelled(groups: tuple[Group, ...], pairs: list[tuple[int, int]]) -> tuple[Group, ...]:
    """The `groups`, each with all the new labels that stem from its old ones."""

    def new_labels(group: Group) -> frozenset[int]:
        return frozenset(new for new, (old, _) in enumerate(pairs) if old in group.labels)

    return tuple(replace(group, labels=new_labels(group)) for group in groups)


def _pairs(labels: Integers, kinds: Integers) -> tuple[list[tuple[int, int]], Integers]:
    """The distinct pairs (label, kind), and the number (n,) of each simplex's pair among them."""
    width = int(kinds.max()) + 1
    codes, numbers = np.unique(labels.astype(np.int64) * width + kinds, return_inverse=True)
    return [divmod(code, width) for code in codes.tolist()], numbers.astype(np.int32)
