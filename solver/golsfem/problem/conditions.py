"""Read what `boundary` says into a condition for each part."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.errors import InputError, place, unknown
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ONE
from golsfem.mesh.lookup import find_group
from golsfem.names import entries, fold
from golsfem.problem.fields import Field
from golsfem.problem.layout import Layout
from golsfem.problem.reading import Reader
from golsfem.problem.system import NOTHING, Coefficients, Condition

_KINDS = ("dirichlet", "neumann", "robin", "contact", "floating")


class ConditionReader:
    """`parts` has a condition by part, and `bodies` one by held or floating region.

    The `flux` of a floating part is still its total, and `floating_keys` names those parts.
    """

    def __init__(self, reader: Reader, layout: Layout, given: Mapping[Any, Any]) -> None:
        self._reader, self._layout = reader, layout
        self.floating_keys: list[str] = []
        read: dict[str, Condition] = {}

        def remembered(value: Any, key: str) -> Condition:
            return read.setdefault(key, self._read(value, key))

        found = reader.spread(given, "boundary", True, remembered)
        self.bodies = {label: read[f"boundary.{key}"] for label, key in layout.bodies.items()}
        for label, condition in self.bodies.items():
            if condition.dirichlet is None:
                raise InputError(
                    "this is a region, which can be held with {dirichlet: VALUE} or be floating; "
                    "other conditions need a boundary group", f"boundary.{layout.bodies[label]}",
                )  # fmt: skip
        self.parts = [
            self.bodies[layout.sides[part].region] if layout.is_in_body(part) else x or Condition()
            for part, x in enumerate(found)
        ]
        self._check_effect(given, read)
        self._check_floating()
        self._note_replaced(found, read)

    def _read(self, given: Any, key: str) -> Condition:
        field = self._reader.field
        if isinstance(given, str) and fold(given) in ("insulated", "floating"):
            return Condition() if fold(given) == "insulated" else self._read({"floating": 0}, key)
        if isinstance(given, str) and given.isalpha():
            raise InputError(unknown("condition", given, ("insulated", *_KINDS)), key)
        found = entries(given, _KINDS, key)
        if len(found) != 1:
            cause = "two conditions on one facet: " if found else ""
            raise InputError(
                cause + "give one of dirichlet, neumann and robin, or contact or floating", key
            )
        ((kind, value),) = found.items()
        at = f"{key}.{kind}"
        if kind == "dirichlet":
            return Condition(dirichlet=field(value, at))
        if kind == "neumann":
            return Condition(flux=field(value, at))
        if kind == "floating":
            self.floating_keys.append(key)
            total = Field((self._reader.constant(value, at),), key=at)
            return Condition(Field(key=key), flux=total, floating=len(self.floating_keys) - 1)
        if kind == "contact":
            transfer = field(value, at)
            return Condition(
                transfer=replace(transfer, positive=bool(transfer)), is_joint=bool(transfer)
            )
        terms = entries(value, ("coefficient", "ambient"), at)
        transfer = field(terms.get("coefficient"), f"{at}.coefficient")
        ambient = field(terms.get("ambient", 0), f"{at}.ambient")
        return Condition(
            None, replace(transfer, positive=bool(transfer)), -(transfer * ambient), ambient=ambient
        )

    def _check_effect(self, given: Mapping[Any, Any], read: dict[str, Condition]) -> None:
        """A joint needs two sides, and no condition may be lost inside a region that is held."""
        layout, inner = self._layout, self._layout.inner_parts
        for name in given:
            condition, is_default = read[key := f"boundary.{name}"], fold(str(name)) == "default"
            labels = frozenset() if is_default else find_group(layout.mesh, str(name), True).labels
            if condition.is_joint and (is_default or labels - inner):
                raise InputError(
                    "a contact joins two sides, but this lies on the outer boundary, or beside a "
                    "region that is left out; use robin there",
                    key,
                )
            is_lost = (
                labels
                and all(map(layout.is_in_body, labels))
                and name not in layout.bodies.values()
            )
            if is_lost and condition not in (Condition(), self.parts[min(labels)]):
                body = layout.bodies[layout.sides[min(labels)].region]
                raise InputError(f"two conditions on one facet: {name!r} bounds only {body!r}", key)

    def _note_replaced(self, found: list[Condition | None], read: dict[str, Condition]) -> None:
        """Say where a region's value has replaced the condition of its outer facets."""
        layout = self._layout
        for part, condition in enumerate(found):
            is_outer = layout.is_in_body(part) and part not in layout.inner_parts
            if is_outer and condition not in (None, Condition(), self.parts[part]):
                key = next(key for key in read if read[key] is condition)
                body = layout.bodies[layout.sides[part].region]
                self._reader.notes.append(
                    f"{key} is ignored where it bounds {body!r}, which is held or floats."
                )

    def _check_floating(self) -> None:
        """Conductors that touch are one conductor."""
        mesh = self._layout.mesh
        nodes, parts = mesh.facets.nodes[:, mesh.boundary.facets], mesh.boundary.parts
        is_held = np.array([x.dirichlet is not None for x in self.parts])[parts]
        for number, key in enumerate(self.floating_keys):
            is_own = np.array([x.floating == number for x in self.parts])[parts]
            if not is_own.any():
                raise InputError("no facet is left to float", key)
            if len(shared := np.intersect1d(nodes[:, is_own], nodes[:, is_held & ~is_own])):
                raise InputError(
                    f"it touches a part that is held or floats at {place(mesh.points[shared[0]])}, "
                    "so the two are one conductor; give them one condition, or leave a gap", key,
                )  # fmt: skip


def body_equations(condition: Condition, dimension: int) -> Coefficients:
    """Equations without any flux, whose solution is the value that the region is held at."""
    value = condition.dirichlet or NOTHING
    value.check_continuous("a region's value")
    slope = Field(
        tuple(derivative(value.entries[0], i) for i in range(dimension)), (dimension,), value.key
    )
    return Coefficients(
        Field((ONE,), positive=True),
        NOTHING,
        NOTHING,
        NOTHING,
        NOTHING,
        -slope if slope else NOTHING,
    )
