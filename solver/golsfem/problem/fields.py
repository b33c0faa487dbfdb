"""One datum on one region or boundary part."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from golsfem.arrays import Flags, Floats, cofactors
from golsfem.errors import InputError, place
from golsfem.expressions.tree import ZERO, Expression, Family, apply, evaluate, in_order

# The operations that may jump.
_STEPS = ("<", "<=", "where", "sign", "atan2")
# A matrix is symmetric if its skew part is below this share of it, which rounding explains.
_SYMMETRY_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Field:
    """A scalar, vector or matrix of expressions, flattened. `key` names it in messages."""

    entries: tuple[Expression, ...] = (ZERO,)
    shape: tuple[int, ...] = ()
    key: str = field(default="", compare=False)
    positive: bool = False
    # For a diffusion that was pulled back: the user's own, and the Jacobians of the map.
    factors: "tuple[Field, Family] | None" = field(default=None, compare=False)

    def __hash__(self) -> int:
        return hash(self.entries)

    def __bool__(self) -> bool:
        return any(entry is not ZERO for entry in self.entries)

    @cached_property
    def degree(self) -> float:
        """The polynomial degree, or infinity."""
        return max(entry.degree for entry in self.entries)

    @cached_property
    def cell_degree(self) -> float:
        """The polynomial degree within one cell, or infinity."""
        return max(entry.cell_degree for entry in self.entries)

    @property
    def is_by_cell(self) -> bool:
        """Whether it has a value of its own on each cell, and so may jump across any facet."""
        return any(family.cell_degree == 0 for entry in self.entries for family in entry.families)

    @property
    def is_geometric(self) -> bool:
        """Whether it is made of nothing but constants and the slopes of element maps."""
        return all(entry.is_geometric for entry in self.entries)

    @property
    def is_opaque(self) -> bool:
        """Whether it is a callable that could not be traced."""
        return any(entry.is_opaque for entry in self.entries)

    @property
    def is_sampled_only(self) -> bool:
        """Whether it is a callable that could not even be imitated."""
        return any(entry.is_sampled_only for entry in self.entries)

    def check_continuous(self, name: str) -> None:
        """Refuse a datum, called `name`, whose derivative may miss a jump."""
        if self.is_sampled_only:
            raise InputError(f"{name} must be a formula, to be differentiated", self.key)
        if any(node.operation in _STEPS for node in in_order(self.entries)):
            raise InputError(
                f"{name} must be continuous, so it takes no conditional; use min, max or abs, or "
                "draw two groups",
                self.key,
            )

    @property
    def has_pole(self) -> bool:
        """Whether it holds a singular part, which refinement towards one node resolves."""
        return any(entry.has_pole for entry in self.entries)

    def __neg__(self) -> "Field":
        return Field(tuple(apply("*", -1, entry) for entry in self.entries), self.shape, self.key)

    def __add__(self, other: "Field") -> "Field":
        return self._combine("+", other) if self and other else self or other

    def __mul__(self, other: "Field") -> "Field":
        return self._combine("*", other)

    def _combine(self, operation: str, other: "Field") -> "Field":
        keys = dict.fromkeys(datum.key for datum in (self, other) if datum and datum.key)
        entries = tuple(map(partial(apply, operation), self.entries, other.entries))
        return Field(entries, self.shape, " with ".join(keys))

    def __call__(self, points: Floats) -> Floats:
        """Checked values (*shape, q, m) at `points` (d, q, m); (*shape, 1, 1) if constant."""
        columns = evaluate(self.entries, points)
        extent = points.shape[1:] if self.degree else (1, 1)
        if len(columns) == 1 and self.degree:
            values = np.ascontiguousarray(columns[0]).reshape(self.shape + extent)
        else:
            values = np.array([np.broadcast_to(column, extent) for column in columns])
            values = values.reshape(self.shape + extent)
        if not np.isfinite(values).all():
            finite = np.logical_and.reduce(np.isfinite(values).reshape(-1, *extent))
            self._require(finite, points, "is not a finite number (NaN or infinity)")
        if self.positive:
            self._require_positive(values, points)
        return values

    def _require(self, passed: Flags, points: Floats, cause: str) -> None:
        """Refuse the datum at the first of the `points` (d, q, m) that has not `passed` (q, m)."""
        if passed.all():
            return
        first = np.argwhere(~passed)[0]
        point = points[(slice(None), *first)]
        for entry in self.entries:
            for family in entry.families:  # a site has further rows, which name its cell
                point = point[: family.dimension]
        where = f" at {place(point)}" if self.degree else ""
        raise InputError(f"the value {cause}{where}", self.key)

    def _require_positive(self, values: Floats, points: Floats) -> None:
        if not self.shape:
            self._require(values > 0, points, "is not positive")
            return
        skew = np.abs(values - values.swapaxes(0, 1)).max(axis=(0, 1))
        size = np.abs(values).max(axis=(0, 1))
        self._require(skew <= _SYMMETRY_TOLERANCE * size, points, "is not symmetric")
        minors = [values[0, 0]]  # for Sylvester's criterion
        minors += [cofactors(values[:n, :n])[1] for n in range(2, len(values) + 1)]
        self._require(np.min(minors, axis=0) > 0, points, "is not positive definite")


NOTHING = Field()


def sharing_labels(data: Mapping[int, Iterable[Field]]) -> list[tuple[list[Field], list[int]]]:
    """Group the distinct fields in the `data` of all labels by the labels that have them.

    Fields that are zero are left out. A reduction may give each of many cells a label, and change
    only a few of its data.
    """
    holders: dict[Field, dict[int, None]] = {}
    for label, fields in data.items():
        for datum in filter(None, fields):
            holders.setdefault(datum, {})[label] = None
    groups: dict[tuple[int, ...], list[Field]] = {}
    for datum, labels in holders.items():
        groups.setdefault(tuple(labels), []).append(datum)
    return [(fields, list(labels)) for labels, fields in groups.items()]
