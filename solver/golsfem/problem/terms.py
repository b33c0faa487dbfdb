"""Read an output. A transfer is rewritten in the four plain terms, where it can be."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from golsfem.arrays import Flags
from golsfem.errors import CheckError, InputError
from golsfem.expressions.tree import ONE
from golsfem.mesh.cuts import inner_sides, neighbours
from golsfem.mesh.lookup import find_group
from golsfem.mesh.simplicial import Mesh
from golsfem.names import entries, fold
from golsfem.problem.fields import Field
from golsfem.problem.layout import Layout, names_region
from golsfem.problem.output import Mean, Output, Point, Seam, Sheet
from golsfem.problem.reading import Reader, at_key
from golsfem.problem.system import NOTHING, FirstOrderSystem

_TERMS = ("volume", "gradient", "trace", "flux", "point", "mean", "transfer")
_ON_SHEET = "the weight on an inner group without a condition"


@dataclass(frozen=True)
class OutputReader:
    """Reads outputs for the `primal` system."""

    reader: Reader
    layout: Layout
    primal: FirstOrderSystem

    def read(self, given: Any, name: str) -> Output:
        """The sum of all its terms."""
        key, reader = f"outputs.{name}", self.reader
        if not name.strip():
            raise InputError("an output needs a name", "outputs")
        terms = entries(given, _TERMS, key)
        for kind, datum in terms.items():
            if datum is None or (isinstance(datum, Mapping) and not datum):
                raise InputError("the weight is missing", f"{key}.{kind}")
        if not terms:
            raise InputError(f"give at least one of {', '.join(_TERMS[:-1])} and {_TERMS[-1]}", key)
        trace, sheets = self._traces(terms.get("trace"), f"{key}.trace")
        output = Output(
            reader.on_cells(terms.get("volume"), f"{key}.volume", 0),
            reader.on_cells(terms.get("gradient"), f"{key}.gradient", 1),
            trace,
            self._flux_weights(terms.get("flux"), f"{key}.flux"),
            known=[NOTHING] * len(self.primal.regions),
            twins=self.layout.twin_parts(),
            points=self._probes(terms.get("point"), f"{key}.point"),
            means=self._means(terms.get("mean"), f"{key}.mean"),
            sheets=sheets,
        )
        if "transfer" in terms:
            output = self._with_transfer(output, terms["transfer"], f"{key}.transfer")
        return output

    def _inner_group(self, name: str) -> int | None:
        """The index of the boundary group `name`, if it has inner facets and no condition."""
        mesh = self.layout.mesh
        if fold(name) == "default" or not (group := find_group(mesh, name, True)).is_interior:
            return None
        index = mesh.boundary_groups.index(group)
        return None if self.layout.uncut(None).boundary_groups[index].inner is None else index

    def _traces(self, datum: Any, key: str) -> tuple[list[Field], tuple[Sheet, ...]]:
        sheets, names = {}, datum if isinstance(datum, Mapping) else {}
        for name in names:
            with at_key(at := f"{key}.{name}"):
                if (index := self._inner_group(str(name))) is not None:
                    sheets[name] = _sheet(index, self.reader.field(datum[name], at))
        weights = self.reader.on_parts(datum, key, sheets)
        for name, other in product(sheets, names):
            if name != other and (self._inner_facets(name) & self._inner_facets(other)).any():
                raise InputError(f"two values on one facet: {name!r} overlaps {other!r}", key)
        return weights, tuple(sheets.values())

    def _inner_facets(self, name: Any) -> Flags:
        """Flag the inner facets (d + 1, M) of the uncut mesh that a boundary group covers."""
        mesh, flags = self.layout.uncut(None), np.zeros(self.layout.uncut(None).parts.shape, bool)
        if fold(str(name)) == "default":
            return flags
        if find_group(self.layout.mesh, str(name), True).is_surface:
            is_inside = np.isin(mesh.regions, list(find_group(mesh, str(name), False).labels))
            return is_inside != is_inside[neighbours(mesh)]
        if (group := find_group(mesh, str(name), True)).inner is not None:
            flags[inner_sides(mesh, group)] = True
        return flags

    def _flux_weights(self, datum: Any, key: str) -> list[Field]:
        given = self.reader.on_parts(datum, key)
        weights = [NOTHING if self.layout.is_in_body(i) else x for i, x in enumerate(given)]
        if any(given) and not any(weights):
            raise InputError(
                "this bounds only a region that is held or floats, in which no flux is computed; "
                "name that region to get the flux into it", key,
            )  # fmt: skip
        for part, weight in enumerate(given):
            if weight and not weights[part] and part not in self.layout.inner_parts:
                body = self.layout.bodies[self.layout.sides[part].region]
                self.reader.notes.append(
                    f"{weight.key} leaves out the facets of {body!r}, in which no flux is computed."
                )
        return weights

    def _probes(self, datum: Any, key: str) -> tuple[Point, ...]:
        if datum is None or isinstance(datum, Mapping):
            return self.reader.points(datum, key)
        return (Point(self.reader.position(datum, key), ONE, key),)

    def _means(self, datum: Any, key: str) -> tuple[Mean, ...]:
        if not isinstance(datum, Mapping):
            return () if datum is None else (Mean(None, False, self.reader.field(datum, key)),)
        mesh = self.layout.mesh
        means = []
        for given, value in datum.items():
            name = str(given)
            with at_key(at := f"{key}.{name}"):
                if fold(name) == "default":
                    raise InputError("name the groups, or give one weight for the whole domain")
                is_on_facets = not names_region(mesh, name)
                groups = mesh.boundary_groups if is_on_facets else mesh.region_groups
                weight = self.reader.field(value, at)
                if is_on_facets and (index := self._inner_group(name)) is not None:
                    weight.check_continuous(_ON_SHEET)
                else:
                    index = groups.index(self.reader.group(name, is_on_facets))
                self.reader.check_use(groups[index], name, at, is_on_facets)
            means.append(Mean(index, is_on_facets, weight))
        return tuple(means)

    def _with_transfer(self, output: Output, datum: Any, key: str) -> Output:
        """What leaves one side is what is made there, less what leaves it by other ways."""
        layout, ends = self.layout, entries(datum, ("from", "to"), key)
        if len(ends) < 2:
            raise InputError("name two regions, as in {from: a, to: b}", key)
        with at_key(key):
            groups = [find_group(layout.mesh, str(ends[x]), False) for x in ("from", "to")]
        for group in groups:
            self.reader.check_use(group, str(group), key, False)
        start, end = (x.labels for x in groups)
        if start & end:
            raise InputError("the two regions overlap", key)
        one = Field((ONE,), key=key)
        weights = {}
        for part, (own, beyond) in enumerate(layout.sides):
            if own in start and beyond in end and own not in layout.bodies:
                weights[part] = one
            elif own in end and beyond in start & layout.bodies.keys() and own not in layout.bodies:
                weights[part] = -one
        across, regions = neighbours(layout.mesh), layout.mesh.regions
        pairs = np.array([np.broadcast_to(regions, across.shape), regions[across]])[:, across >= 0]
        links = set(map(tuple, np.unique(pairs[:, pairs[0] != pairs[1]], axis=1).T.tolist()))
        shared = {(a, b) for a, b in links if a in start and b in end}
        if not (shared or weights):
            raise InputError("the two regions share no facet that a flux could cross", key)
        others = links - shared - {(b, a) for a, b in shared}
        side = {a for a, _ in shared}
        while more := {b for a, b in others if a in side} - side:
            side |= more
        if side & {b for _, b in shared}:
            first, second = map(layout.mesh.region_groups.index, groups)
            return replace(output, flux=added(output.flux, weights), seam=Seam(first, second, key))
        data = {label: self.primal.regions[label] for label in side - layout.bodies.keys()}
        _check_enclosure(layout.mesh, data.keys(), start, end, key)
        rest = {part: -one for part, x in enumerate(layout.sides) if x.region in data}
        return replace(
            output,
            volume=added(output.volume, {i: -x.reaction for i, x in data.items()}),
            gradient=added(output.gradient, {i: -x.convection for i, x in data.items()}),
            flux=added(added(output.flux, weights), rest),
            known=added(output.known, {i: x.source for i, x in data.items()}),
            drained=frozenset(data),
        )


def _check_enclosure(
    mesh: Mesh, enclosed: Collection[int], start: Collection[int], end: Collection[int], key: str
) -> None:
    """The inner facets around the `enclosed` regions are just those from `start` to `end`."""
    across = neighbours(mesh)
    is_inside, is_start, is_end = (
        np.isin(mesh.regions, list(labels)) for labels in (enclosed, start, end)
    )
    is_wrong = (is_inside & ~is_inside[across]) != (is_start & is_end[across])
    if (is_wrong & (across >= 0)).any():
        raise CheckError("the regions whose balance gives this transfer have other ways out", key)


def _sheet(group: int, weight: Field) -> Sheet:
    weight.check_continuous(_ON_SHEET)
    return Sheet(group, weight)


def added(fields: Sequence[Field], more: Mapping[int, Field]) -> list[Field]:
    """The `fields` of all labels, with `more` added to some of them."""
    return [field + more.get(label, NOTHING) for label, field in enumerate(fields)]
