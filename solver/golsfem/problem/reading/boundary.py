"""Read what `boundary` says into a condition for each part."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.errors import InputError, place, unknown
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ONE
from golsfem.mesh.search.lookup import find_group
from golsfem.names import entries, fold
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import INSULATED, Contact, Dirichlet, Floating, Neumann, Robin
from golsfem.problem.constraints import Constraints
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.reading.cut_domain import CutDomain
from golsfem.problem.reading.data import Reader
from golsfem.problem.system import Coefficients

_KINDS = ("dirichlet", "neumann", "robin", "contact", "floating")


class ConditionReader:
    """Reads the conditions, and checks that they fit together.

    `parts` has a condition by part, and `bodies` one by held or floating region. `floating_keys`
    names the floating parts, by their numbers.
    """

    def __init__(self, reader: Reader, domain: CutDomain, given: Mapping[Any, Any]) -> None:
        self._reader = reader
        self._domain = domain
        self.floating_keys: list[str] = []
        read: dict[str, Condition] = {}

        def remembered(value: Any, key: str) -> Condition:
            return read.setdefault(key, self._read(value, key))

        found = reader.spread(given, "boundary", True, remembered)
        self.bodies = {label: read[f"boundary.{key}"] for label, key in domain.bodies.items()}
        for label, condition in self.bodies.items():
            if not condition.prescribes_value:
                raise InputError(
                    "this is a region, which can be held with {dirichlet: VALUE} or be floating; "
                    "other conditions need a boundary group",
                    f"boundary.{domain.bodies[label]}",
                )
        self.parts = [condition or INSULATED for condition in found]
        for part in filter(domain.is_in_body, range(len(found))):
            self.parts[part] = self.bodies[domain.sides[part].region]
        self._check_effect(given, read)
        self._check_floating()
        self._note_replaced(found, read)

    def _read(self, given: Any, key: str) -> Condition:
        field = self._reader.field
        if isinstance(given, str) and fold(given) in ("insulated", "floating"):
            return INSULATED if fold(given) == "insulated" else self._read({"floating": 0}, key)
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
            return Dirichlet(field(value, at))
        if kind == "neumann":
            return Neumann(field(value, at))
        if kind == "floating":
            self.floating_keys.append(key)
            net_flux = Field((self._reader.constant(value, at),), key=at)
            return Floating(len(self.floating_keys) - 1, Field(key=key), net_flux=net_flux)
        if kind == "contact":
            conductance = field(value, at)
            return Contact(replace(conductance, positive=True)) if conductance else INSULATED
        terms = entries(value, ("coefficient", "ambient"), at)
        coefficient = field(terms.get("coefficient"), f"{at}.coefficient")
        ambient = field(terms.get("ambient", 0), f"{at}.ambient")
        if not coefficient:
            return INSULATED
        return Robin.towards(ambient, replace(coefficient, positive=True))

    def _check_effect(self, given: Mapping[Any, Any], read: dict[str, Condition]) -> None:
        """A contact needs two sides, and no condition may be lost inside a region that is held."""
        domain = self._domain
        inner = self._domain.inner_parts
        for name in given:
            key = f"boundary.{name}"
            condition = read[key]
            is_default = fold(str(name)) == "default"
            labels = frozenset() if is_default else find_group(domain.mesh, str(name), True).labels
            if isinstance(condition, Contact) and (is_default or labels - inner):
                raise InputError(
                    "a contact joins two sides, but this lies on the outer boundary, or beside a "
                    "region that is left out; use robin there",
                    key,
                )
            is_lost = (
                labels
                and all(map(domain.is_in_body, labels))
                and name not in domain.bodies.values()
            )
            if is_lost and condition not in (INSULATED, self.parts[min(labels)]):
                body = domain.bodies[domain.sides[min(labels)].region]
                raise InputError(f"two conditions on one facet: {name!r} bounds only {body!r}", key)

    def _note_replaced(self, found: list[Condition | None], read: dict[str, Condition]) -> None:
        """Say where a region's value has replaced the condition of its outer facets."""
        domain = self._domain
        for part, condition in enumerate(found):
            is_outer = domain.is_in_body(part) and part not in domain.inner_parts
            if is_outer and condition not in (None, INSULATED, self.parts[part]):
                key = next(key for key in read if read[key] is condition)
                body = domain.bodies[domain.sides[part].region]
                self._reader.notes.append(
                    f"{key} is ignored where it bounds {body!r}, which is held or floats."
                )

    def _check_floating(self) -> None:
        """Conductors that touch are one conductor."""
        mesh = self._domain.mesh
        nodes = mesh.facets.nodes[:, mesh.boundary.facets]
        constraints = Constraints(mesh, self.parts)
        is_held = constraints.has_value
        for number, key in enumerate(self.floating_keys):
            is_own = constraints.terminals == number
            if not is_own.any():
                raise InputError("no facet is left to float", key)
            shared = np.intersect1d(nodes[:, is_own], nodes[:, is_held & ~is_own])
            if len(shared):
                raise InputError(
                    f"it touches a part that is held or floats at {place(mesh.points[shared[0]])}, "
                    "so the two are one conductor; give them one condition, or leave a gap",
                    key,
                )


def body_equations(condition: Condition, dimension: int) -> Coefficients:
    """Equations without any flux, whose solution is the value that the region is held at."""
    value = condition.fields.value
    value.check_continuous("a region's value")
    slopes = tuple(derivative(value.entries[0], axis) for axis in range(dimension))
    gradient = Field(slopes, (dimension,), value.key)
    diffusion = Field((ONE,), positive=True)
    return Coefficients(diffusion, flux_source=-gradient if gradient else NOTHING)
