"""Read an output. A transfer is rewritten in the four plain terms, where it can be."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from golsfem.arrays import Flags
from golsfem.errors import CheckError, InputError, unknown
from golsfem.expressions.tree import ONE
from golsfem.mesh.building.cuts import inner_sides, neighbours
from golsfem.mesh.groups import Group, best_matches
from golsfem.mesh.search.lookup import find_group
from golsfem.mesh.simplicial import Mesh
from golsfem.names import entries, fold
from golsfem.problem.conditions import Contact
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.output import Extreme, InterfaceFlux, InterfaceTrace, Mean, Output, Point
from golsfem.problem.reading.cut_domain import CutDomain, names_region
from golsfem.problem.reading.data import Reader, at_key
from golsfem.problem.system import FirstOrderSystem

_ON_INTERFACE = "the weight on an inner group without a condition"


@dataclass(frozen=True)
class OutputReader:
    """Reads outputs for the `primal` system."""

    reader: Reader
    domain: CutDomain
    primal: FirstOrderSystem

    def read(self, terms: Mapping[str, Any], key: str) -> Output:
        """The sum of the `terms`, which stand at `key`."""
        reader = self.reader
        for kind, datum in terms.items():
            if datum is None or (isinstance(datum, Mapping) and not datum):
                raise InputError("the weight is missing", f"{key}.{kind}")
        trace, interface_traces = self._traces(terms.get("trace"), f"{key}.trace")
        output = Output(
            volume=reader.on_cells(terms.get("volume"), f"{key}.volume", 0),
            gradient=reader.on_cells(terms.get("gradient"), f"{key}.gradient", 1),
            trace=trace,
            flux=self._flux_weights(terms.get("flux"), f"{key}.flux"),
            known=[NOTHING] * len(self.primal.regions),
            twins=self.domain.twin_parts(),
            points=self._probes(terms.get("point"), f"{key}.point"),
            means=self._means(terms.get("mean"), f"{key}.mean"),
            interface_traces=interface_traces,
        )
        if "transfer" in terms:
            output = self._with_transfer(output, terms["transfer"], f"{key}.transfer")
        return output

    def inflow(self, name: str, key: str) -> Output:
        """The flux into the domain through the group `name`."""
        return replace(self.read({}, key), flux=self._flux_weights({name: -1}, key))

    def extreme(self, kind: str, name: str, key: str) -> Extreme:
        """The "minimum" or the "maximum" over the group `name`."""
        mesh = self.domain.mesh
        sign = 1 if kind == "maximum" else -1
        is_taken = bool(best_matches([*mesh.region_groups, *mesh.boundary_groups], name))
        if fold(name) == "all" and not is_taken:
            return Extreme(sign, None, False, key)
        with at_key(key):
            is_on_facets = not names_region(mesh, name)
            is_declared = bool(best_matches(mesh.declarations, name))
            if not (is_taken or is_declared):
                names = map(str, (*mesh.region_groups, *mesh.boundary_groups))
                raise InputError(unknown("group", name, ["all", *names]))
            return Extreme(sign, self._group_index(name, is_on_facets, key), is_on_facets, key)

    def _group_index(self, name: str, is_on_facets: bool, key: str) -> int:
        """The index of a region, or of a boundary group that may lie on an interface."""
        mesh = self.domain.mesh
        groups = mesh.boundary_groups if is_on_facets else mesh.region_groups
        index = self._inner_group(name) if is_on_facets else None
        if index is None:
            index = groups.index(self.reader.group(name, is_on_facets))
        self.reader.check_use(groups[index], name, key, is_on_facets)
        return index

    def _inner_group(self, name: str) -> int | None:
        """The index of the boundary group `name`, if it has inner facets and no condition."""
        mesh = self.domain.mesh
        if fold(name) == "default":
            return None
        group = find_group(mesh, name, True)
        if not group.is_interior:
            return None
        index = mesh.boundary_groups.index(group)
        return None if self.domain.uncut(None).boundary_groups[index].inner is None else index

    def _traces(self, datum: Any, key: str) -> tuple[list[Field], tuple[InterfaceTrace, ...]]:
        """The trace weights by boundary part, and those on inner groups without a condition."""
        interface_traces = {}
        names = datum if isinstance(datum, Mapping) else {}
        for name in names:
            own_key = f"{key}.{name}"
            with at_key(own_key):
                index = self._inner_group(str(name))
                if index is not None:
                    weight = self.reader.field(datum[name], own_key)
                    weight.check_continuous(_ON_INTERFACE)
                    interface_traces[name] = InterfaceTrace(index, weight)
        weights = self.reader.on_parts(datum, key, interface_traces)
        for name, other in product(interface_traces, names):
            if name != other and (self._inner_facets(name) & self._inner_facets(other)).any():
                raise InputError(f"two values on one facet: {name!r} overlaps {other!r}", key)
        return weights, tuple(interface_traces.values())

    def _inner_facets(self, name: Any) -> Flags:
        """Flag the inner facets (d + 1, M) of the uncut mesh that a boundary group covers."""
        mesh = self.domain.uncut(None)
        flags = np.zeros(mesh.parts.shape, bool)
        if fold(str(name)) == "default":
            return flags
        if find_group(self.domain.mesh, str(name), True).is_surface:
            is_inside = np.isin(mesh.regions, list(find_group(mesh, str(name), False).labels))
            return is_inside != is_inside[neighbours(mesh)]
        group = find_group(mesh, str(name), True)
        if group.inner is not None:
            flags[inner_sides(mesh, group)] = True
        return flags

    def _flux_weights(self, datum: Any, key: str) -> list[Field]:
        given = self.reader.on_parts(datum, key)
        weights = [
            NOTHING if self.domain.is_in_body(part) else weight for part, weight in enumerate(given)
        ]
        if any(given) and not any(weights):
            raise InputError(
                "this bounds only a region that is held or floats, in which no flux is computed; "
                "name that region to get the flux into it",
                key,
            )
        for part, weight in enumerate(given):
            if weight and not weights[part] and part not in self.domain.inner_parts:
                body = self.domain.bodies[self.domain.sides[part].region]
                self.reader.notes.append(
                    f"{weight.key} leaves out the facets of {body!r}, in which no flux is computed."
                )
        self._note_cancelling(weights)
        return weights

    def _note_cancelling(self, weights: list[Field]) -> None:
        """What leaves one side of a contact enters the other, so equal weights there give zero."""
        twins = self.domain.twin_parts()
        for part, weight in enumerate(weights):
            is_contact = isinstance(self.primal.boundary[part], Contact)
            if weight and is_contact and weight == weights[twins[part]]:
                self.reader.notes.append(
                    f"{weight.key} adds the two sides of a contact, whose fluxes cancel. For what "
                    "crosses it, ask for a transfer between the regions on its sides."
                )

    def _probes(self, datum: Any, key: str) -> tuple[Point, ...]:
        if datum is None or isinstance(datum, Mapping):
            return self.reader.points(datum, key)
        return (Point(self.reader.position(datum, key), ONE, key),)

    def _means(self, datum: Any, key: str) -> tuple[Mean, ...]:
        if not isinstance(datum, Mapping):
            return () if datum is None else (Mean(None, False, self.reader.in_cells(datum, key)),)
        mesh = self.domain.mesh
        means = []
        for given, value in datum.items():
            name = str(given)
            own_key = f"{key}.{name}"
            with at_key(own_key):
                if fold(name) == "default":
                    raise InputError("name the groups, or give one weight for the whole domain")
                is_on_facets = not names_region(mesh, name)
                read = self.reader.field if is_on_facets else self.reader.in_cells
                weight = read(value, own_key)
                if is_on_facets and self._inner_group(name) is not None:
                    weight.check_continuous(_ON_INTERFACE)
                index = self._group_index(name, is_on_facets, own_key)
            means.append(Mean(index, is_on_facets, weight))
        return tuple(means)

    def _transfer_ends(self, datum: Any, key: str) -> tuple[Group, Group]:
        """The two regions of a transfer: from where, and to where."""
        names = entries(datum, ("from", "to"), key)
        if len(names) < 2:
            raise InputError("name two regions, as in {from: a, to: b}", key)
        with at_key(key):
            start = find_group(self.domain.mesh, str(names["from"]), False)
            end = find_group(self.domain.mesh, str(names["to"]), False)
        for group in (start, end):
            self.reader.check_use(group, str(group), key, False)
        if start.labels & end.labels:
            raise InputError("the two regions overlap", key)
        return start, end

    def _weights_on_cuts(self, start: Group, end: Group, one: Field) -> dict[int, Field]:
        """The flux weights, by part, of a transfer across the cuts between two regions."""
        bodies = self.domain.bodies
        weights = {}
        for part, side in enumerate(self.domain.sides):
            if side.region in bodies:  # it has no flux, so the other side counts
                continue
            if side.region in start.labels and side.beyond in end.labels:
                weights[part] = one
            elif side.region in end.labels and side.beyond in start.labels & bodies.keys():
                weights[part] = -one
        return weights

    def _with_transfer(self, output: Output, datum: Any, key: str) -> Output:
        """Add the flux from one region to another to the `output`.

        If their interface encloses some regions, the transfer is what is made in those, less what
        leaves them by other ways. Otherwise it stays an interface flux.
        """
        domain = self.domain
        start, end = self._transfer_ends(datum, key)
        one = Field((ONE,), key=key)
        on_cuts = self._weights_on_cuts(start, end, one)
        adjacent = _adjacent_regions(domain.mesh)
        interface = {
            (own, other) for own, other in adjacent if own in start.labels and other in end.labels
        }
        if not (interface or on_cuts):
            raise InputError("the two regions share no facet that a flux could cross", key)
        flux = added(output.flux, on_cuts)
        behind = _regions_behind(interface, adjacent)
        if behind & {other for _, other in interface}:  # there is a way around the interface
            groups = domain.mesh.region_groups
            interface_flux = InterfaceFlux(groups.index(start), groups.index(end), key)
            return replace(output, flux=flux, interface_flux=interface_flux)

        enclosed = {label: self.primal.regions[label] for label in behind - domain.bodies.keys()}
        _check_enclosure(domain.mesh, enclosed.keys(), start.labels, end.labels, key)
        reactions = {label: -data.reaction for label, data in enclosed.items()}
        convections = {label: -data.convection for label, data in enclosed.items()}
        sources = {label: data.source for label, data in enclosed.items()}
        outflows = {part: -one for part, side in enumerate(domain.sides) if side.region in enclosed}
        return replace(
            output,
            volume=added(output.volume, reactions),
            gradient=added(output.gradient, convections),
            flux=added(flux, outflows),
            known=added(output.known, sources),
            enclosed=frozenset(enclosed),
        )


def _adjacent_regions(mesh: Mesh) -> set[tuple[int, int]]:
    """The pairs of different region labels that share an uncut facet, in both orders."""
    across = neighbours(mesh)
    own = np.broadcast_to(mesh.regions, across.shape)
    pairs = np.array([own, mesh.regions[across]])[:, across >= 0]
    distinct = np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
    return set(map(tuple, distinct.T.tolist()))


def _regions_behind(interface: set[tuple[int, int]], adjacent: set[tuple[int, int]]) -> set[int]:
    """The labels that can be reached from the first side of the `interface` without crossing it."""
    passable = adjacent - interface - {(other, own) for own, other in interface}
    reached = {own for own, _ in interface}
    while more := {other for own, other in passable if own in reached} - reached:
        reached |= more
    return reached


def _check_enclosure(
    mesh: Mesh, enclosed: Collection[int], start: Collection[int], end: Collection[int], key: str
) -> None:
    """The inner facets around the `enclosed` regions are just those from `start` to `end`."""
    across = neighbours(mesh)
    is_inside = np.isin(mesh.regions, list(enclosed))
    is_start = np.isin(mesh.regions, list(start))
    is_end = np.isin(mesh.regions, list(end))
    is_wrong = (is_inside & ~is_inside[across]) != (is_start & is_end[across])
    if (is_wrong & (across >= 0)).any():
        raise CheckError("the regions whose balance gives this transfer have other ways out", key)


def added(fields: Sequence[Field], more: Mapping[int, Field]) -> list[Field]:
    """The `fields` of all labels, with `more` added to some of them."""
    return [field + more.get(label, NOTHING) for label, field in enumerate(fields)]
