"""Read what `boundary` says into a condition for each part."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.errors import InputError, place, unknown
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ONE
from golsfem.mesh.groups import best_matches
from golsfem.mesh.search.lookup import find_group
from golsfem.names import entries, fold
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import (
    INSULATED,
    Contact,
    Dirichlet,
    Floating,
    Neumann,
    Open,
    Robin,
    Seam,
)
from golsfem.problem.constraints import Constraints
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.reading.cut_domain import CutDomain
from golsfem.problem.reading.data import Reader
from golsfem.problem.reading.seams import periodic_names
from golsfem.problem.system import Coefficients

_KINDS = ("dirichlet", "neumann", "robin", "contact", "floating", "open", "periodic")
_NEEDS_A_VALUE = {
    "open": "{open: 0}, with the value far away, or {open: floating}",
    "periodic": "{periodic: GROUP}, with the group on the other side",
}
# Stands for the condition of the side that another one names as periodic.
_PERIODIC_SOURCE = object()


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

        given = self._with_periodic_sources(given)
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
        self._check_seams()
        self._check_floating()
        self._note_replaced(found, read)

    def _with_periodic_sources(self, given: Mapping[Any, Any]) -> dict[Any, Any]:
        """The `given` conditions, and one for each side that they name as periodic."""
        mesh = self._domain.mesh
        whole = dict(given)
        for source, target in periodic_names(given):
            group = find_group(mesh, source, True)
            if any(group in best_matches(mesh.boundary_groups, str(name)) for name in whole):
                raise InputError(
                    f"{source!r} is the other side of {target!r}, and so takes no further "
                    "condition; state each pair of sides once",
                    f"boundary.{target}.periodic",
                )
            whole[source] = _PERIODIC_SOURCE
        return whole

    def _constant(self, value: Any, key: str) -> Field:
        return Field((self._reader.constant(value, key),), key=key)

    def _read(self, given: Any, key: str) -> Condition:
        field = self._reader.field
        if given is _PERIODIC_SOURCE:
            return Seam(Field(key=key))
        if isinstance(given, str) and fold(given) in ("insulated", "floating"):
            return INSULATED if fold(given) == "insulated" else self._read({"floating": 0}, key)
        if isinstance(given, str) and fold(given) in _NEEDS_A_VALUE:
            raise InputError(f"write {_NEEDS_A_VALUE[fold(given)]}", key)
        if isinstance(given, str) and given.isalpha():
            raise InputError(unknown("condition", given, ("insulated", *_KINDS)), key)
        found = entries(given, (*_KINDS, "step"), key)
        if "step" in found and "periodic" not in found:
            raise InputError("only a periodic side has a step", f"{key}.step")
        step = found.pop("step", 0)
        if len(found) != 1:
            cause = "two conditions on one facet: " if found else ""
            raise InputError(
                f"{cause}give one of dirichlet, neumann and robin, or contact, floating, open or "
                "periodic",
                key,
            )
        ((kind, value),) = found.items()
        at = f"{key}.{kind}"
        if kind == "dirichlet":
            return Dirichlet(field(value, at))
        if kind == "neumann":
            return Neumann(field(value, at))
        if kind == "periodic":
            return Seam(self._constant(step, f"{key}.step"))
        if kind == "open":
            floats = isinstance(value, str) and fold(value) == "floating"
            return Open(self._constant(0 if floats else value, at), floats)
        if kind == "floating":
            self.floating_keys.append(key)
            net_flux = self._constant(value, at)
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
                    "a contact joins two sides, but some of this lies on the outer boundary, or "
                    "beside a region that is left out; name only what two regions share, and for "
                    "a loss to the outside use robin there",
                    key,
                )
            is_lost = (
                labels
                and all(map(domain.is_in_body, labels))
                and name not in domain.bodies.values()
            )
            if is_lost and condition not in (INSULATED, self.parts[min(labels)]):
                body = domain.bodies[domain.sides[min(labels)].region]
                advice = "; cut the cell elsewhere" * isinstance(condition, Seam)
                raise InputError(
                    f"two conditions on one facet: {name!r} bounds only {body!r}{advice}", key
                )

    def _note_replaced(self, found: list[Condition | None], read: dict[str, Condition]) -> None:
        """Say where a region's value has replaced the condition of its outer facets."""
        domain = self._domain
        for part, condition in enumerate(found):
            is_outer = domain.is_in_body(part) and part not in domain.inner_parts
            is_idle = condition in (None, INSULATED, self.parts[part]) or isinstance(
                condition, Seam
            )
            if is_outer and not is_idle:
                key = next(key for key in read if read[key] is condition)
                body = domain.bodies[domain.sides[part].region]
                self._reader.notes.append(
                    f"{key} is ignored where it bounds {body!r}, which is held or floats."
                )

    def _check_seams(self) -> None:
        """A periodic side must go on in the same kind of material beyond."""
        mesh = self._domain.mesh
        is_seam = Constraints(mesh, self.parts).is_seam
        if (is_alone := is_seam & ~is_seam[mesh.twins]).any():
            raise InputError(
                f"near {mesh.place(mesh.boundary.cells[is_alone.argmax()])}, a periodic side faces "
                "a region that is held or floats; cut the cell through that region, or clear of it",
                "boundary",
            )

    def _check_floating(self) -> None:
        """Conductors that touch are one conductor."""
        mesh = self._domain.mesh
        constraints = Constraints(mesh, self.parts)
        nodes = constraints.node_ties.leaders[mesh.facets.nodes[:, mesh.boundary.facets]]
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
