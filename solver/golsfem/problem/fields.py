"""One datum on one region or boundary part."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from golsfem.arrays import Flags, Floats, cofactors
from golsfem.errors import InputError, place
from golsfem.expressions.tree import ZERO, Expression, Family, apply, evaluate, in_order

_STEPS = ("<", "<=", "where", "sign", "atan2")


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

    @property
    def is_opaque(self) -> bool:
        """Whether it is a callable that could not be traced."""
        return any(entry.is_opaque for entry in self.entries)

    @property
    def is_blind(self) -> bool:
        """Whether it is a callable that could not even be imitated."""
        return any(entry.is_blind for entry in self.entries)

    def check_continuous(self, name: str) -> None:
        """Refuse a datum, called `name`, whose derivative may miss a jump."""
        if self.is_blind:
            raise InputError(f"{name} must be a formula, to be differentiated", self.key)
        if any(node.operation in _STEPS for node in in_order(self.entries)):
            raise InputError(
                f"{name} must be continuous, so it takes no conditional; use min, max or abs, or "
                "draw two groups", self.key,
            )  # fmt: skip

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
        keys = " with ".join(dict.fromkeys(x.key for x in (self, other) if x and x.key))
        return Field(
            tuple(map(partial(apply, operation), self.entries, other.entries)), self.shape, keys
        )

    def __call__(self, points: Floats) -> Floats:
        """Checked values (*shape, q, m) at `points` (d, q, m); (*shape, 1, 1) if constant."""
        columns = evaluate(self.entries, points)
        extent = points.shape[1:] if self.degree else (1, 1)
        if len(columns) == 1 and self.degree:
            values = np.ascontiguousarray(columns[0]).reshape(self.shape + extent)
        else:
            values = np.array([np.broadcast_to(x, extent) for x in columns])
            values = values.reshape(self.shape + extent)
        if not np.isfinite(values).all():
            finite = np.logical_and.reduce(np.isfinite(values).reshape(-1, *extent))
            self._require(finite, points, "is not a finite number (NaN or infinity)")
        if self.positive:
            self._require_positive(values, points)
        return values

    def _require(self, passed: Flags, points: Floats, cause: str) -> None:
        if not passed.all():
            where = points[(slice(None), *np.argwhere(~passed)[0])]
            where = where[: len(where) - any(entry.needs_sites for entry in self.entries)]
            raise InputError(
                f"the value {cause}" + (f" at {place(where)}" if self.degree else ""), self.key
            )

    def _require_positive(self, values: Floats, points: Floats) -> None:
        if not self.shape:
            self._require(values > 0, points, "is not positive")
            return
        skew = np.abs(values - values.swapaxes(0, 1)).max(axis=(0, 1))
        self._require(skew <= 1e-12 * np.abs(values).max(axis=(0, 1)), points, "is not symmetric")
        minors = [values[0, 0], *(cofactors(values[:n, :n])[1] for n in range(2, len(values) + 1))]
        self._require(np.min(minors, axis=0) > 0, points, "is not positive definite")


def sharing_labels(data: Mapping[int, Iterable[Field]]) -> list[tuple[list[Field], list[int]]]:
    """The distinct fields that are not zero among the `data` of each label, in groups, each with
    the labels that have them.

    A reduction may give each of many cells a label, and change only a few of its data.
    """
    holders: dict[Field, dict[int, None]] = {}
    for label, fields in data.items():
        for datum in filter(None, fields):
            holders.setdefault(datum, {})[label] = None
    groups: dict[tuple[int, ...], list[Field]] = {}
    for datum, labels in holders.items():
        groups.setdefault(tuple(labels), []).append(datum)
    return [(fields, list(labels)) for labels, fields in groups.items()]
