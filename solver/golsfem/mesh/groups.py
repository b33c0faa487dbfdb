"""Named, possibly overlapping sets of cells or facets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from golsfem.arrays import Integers
from golsfem.mesh.declarations import Declaration
from golsfem.names import fold


@dataclass(frozen=True)
class Group:
    """A physical group, as the set of labels that its cells or boundary facets carry."""

    name: str
    number: int | None
    labels: frozenset[int]
    is_interior: bool = False
    # The nodes (d, n) of its inner facets, if it has such and no facet that belongs to no cell.
    inner: Integers | None = field(default=None, compare=False)
    is_surface: bool = False  # of the region of that name, which is held or floats
    is_trimmed: bool = False  # some or all of its members went with a region that is left out

    @property
    def has_strays(self) -> bool:
        """Whether, in a mesh as it was read, some of its facets belong to no cell."""
        return self.is_interior and self.inner is None

    def __str__(self) -> str:
        return self.name or str(self.number)


def names_of(groups: Sequence[Group], label: int) -> str:
    """The names of those `groups` that hold the `label`, for a reader."""
    return " & ".join(str(group) for group in groups if label in group.labels) or "(in no group)"


def label_members(count: int, members: Sequence[Integers]) -> tuple[Integers, list[frozenset[int]]]:
    """Label `count` items so that two share a label exactly if they lie in the same groups.

    Returns the labels (count,), and the set of labels in each group.
    """
    labels = np.zeros(count, dtype=np.int64)
    unused = 1
    for chosen in members:
        old, split = np.unique(labels[chosen], return_inverse=True)
        labels[chosen] = unused + split
        unused += len(old)
    compact = np.unique(labels, return_inverse=True)[1].astype(np.int32)
    return compact, [frozenset(np.unique(compact[chosen]).tolist()) for chosen in members]


Named = TypeVar("Named", Group, Declaration)


def closeness(group: Group | Declaration, key: str) -> int:
    """How well `key` names a group: 3 exactly, 2 but for letter case, 1 by number, or 0."""
    if group.name and fold(group.name) == fold(key):
        return 3 if group.name == key else 2
    return int(group.number is not None and str(group.number) == key)


def best_matches(groups: Sequence[Named], key: str) -> list[Named]:
    """The groups called `key`: by their exact name, else their folded name, else their number."""
    best = max((closeness(group, key) for group in groups), default=0)
    return [group for group in groups if best and closeness(group, key) == best]
