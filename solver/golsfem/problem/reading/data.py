"""Turn the values that users write into fields, by region or boundary part."""

import sys
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import InputError, place
from golsfem.expressions.cell_values import by_cell
from golsfem.expressions.parser import RESERVED, names_in, parse
from golsfem.expressions.rewriting import compose
from golsfem.expressions.sampled import Sampled
from golsfem.expressions.tracing import from_callable
from golsfem.expressions.tree import Expression, number
from golsfem.mesh.groups import Group
from golsfem.mesh.search.lookup import find_group, find_points
from golsfem.mesh.simplicial import Mesh
from golsfem.names import fold
from golsfem.problem.fields import Field
from golsfem.problem.output import Point
from golsfem.problem.reading.cell_arrays import cell_array

Value = TypeVar("Value")

# A callable is compared with its trace at this many cell centres, which is cheap on any mesh.
_SAMPLE_CELLS = 200


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Attribute an input error to `key`, unless it names a key already."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.key or key, error.file) from error.__cause__


def read_parameters(given: Any, dimension: int) -> dict[str, Expression]:
    """Evaluate the parameters, which may refer to one another in any order."""
    if not isinstance(given, Mapping):
        raise InputError("expected a map from names to values", "parameters")
    values = {unicodedata.normalize("NFC", str(name)): value for name, value in given.items()}
    needs = {}
    for name, value in values.items():
        if not name.isidentifier() or name in RESERVED:
            cause = "this name is reserved" if name in RESERVED else "use letters, digits and _"
            raise InputError(f"not a valid parameter name: {cause}", f"parameters.{name}")
        needs[name] = names_in(value, values) if isinstance(value, str) else set()
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = " -> ".join(error.args[1])
        raise InputError(f"the definition is circular: {cycle}", "parameters") from None
    known: dict[str, Expression] = {}
    for name in order:
        with at_key(f"parameters.{name}"):
            known[name] = read_scalar(values[name], known, dimension)
    return known


def read_constant(value: Any, parameters: Mapping[str, Expression]) -> float:
    """A number, or a formula of the `parameters`."""
    formula = read_scalar(value, parameters, 3)
    if formula.degree:
        raise InputError("this must not depend on the position")
    return float(formula.value)


def read_scalar(value: Any, parameters: Mapping[str, Expression], dimension: int) -> Expression:
    """A number, or a formula of the `parameters` and the first `dimension` coordinates."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, str):
        return parse(value, parameters, dimension)
    if isinstance(value, Real) and not isinstance(value, bool):
        if not isinstance(value, int):
            value = float(value)
        if not abs(value) <= sys.float_info.max:
            raise InputError("the value is not a finite number (NaN or infinity)")
        return number(value)
    found = "nothing" if value is None else f"a {type(value).__name__}"
    raise InputError(f"expected a number or an expression, but found {found}")


def _clash(value: Any, boundary: bool) -> str:
    """What to call it if the group that is given this `value` overlaps another."""
    if not isinstance(value, Field):
        return "two conditions on one facet"
    return "two values on one " + ("facet" if boundary else "cell")


class Reader:
    """Reads data against one mesh and one set of parameters.

    A default skips the `inner` parts. `notes` collects what was read otherwise than it was given.
    """

    def __init__(
        self, mesh: Mesh, parameters: Any, inner: Collection[int] = (), cell_count: int = 0
    ) -> None:
        """`cell_count` is that of the user's mesh, if this one is only a part of it."""
        self._cell_count = cell_count or mesh.cell_count
        self._inner = inner
        self.notes: list[str] = []
        self.callables: list[tuple[str, Sampled]] = []
        self.mesh = mesh
        self.parameters = read_parameters(parameters, mesh.dimension)

    def field(self, value: Any, key: str, *ranks: int) -> Field:
        """A field with one of the tensor `ranks`: 0 for a scalar (the default), 1 or 2."""
        dimension = self.mesh.dimension
        with at_key(key):
            expressions, shape = self._flatten(value, 0)
            if shape not in [(dimension,) * rank for rank in ranks or (0,)]:
                raise self._wrong_shape(value, shape, ranks or (0,))
        opaque = [entry for entry in expressions if entry.operation == "opaque"]
        self.callables += [
            (key, entry.value) for entry in opaque if isinstance(entry.value, Sampled)
        ]
        return Field(tuple(expressions), shape, key)

    def _wrong_shape(
        self, value: Any, shape: tuple[int, ...], ranks: Collection[int]
    ) -> InputError:
        d = self.mesh.dimension
        kinds = ("a scalar", f"a list of {d} values", f"{d} rows of {d} values")
        wanted = " or ".join(kinds[rank] for rank in ranks)
        found = f"a list of {' x '.join(map(str, shape))} values" if shape else "a scalar"
        if len(shape) == 1 and d < shape[0] <= 2 * d:
            found += " (a decimal comma splits a number in two)"
        elif isinstance(value, np.ndarray) and shape and shape[0] != self._cell_count:
            found += f" (the mesh has {self._cell_count} cells)"
        return InputError(f"expected {wanted}, but found {found}")

    def in_cells(self, value: Any, key: str, *ranks: int) -> Field:
        """A `field` within the cells, which may also be an array with a value for each of them."""
        dimension = self.mesh.dimension
        shapes = [(dimension,) * rank for rank in ranks or (0,)]
        values = cell_array(value, self._cell_count)
        if values is None or values.shape in shapes:  # on a tiny mesh, that is one vector or tensor
            return self.field(value, key, *ranks)
        if values.shape[1:] not in shapes:
            wanted = " or ".join(str((len(values), *shape)) for shape in shapes)
            raise InputError(
                f"expected values by cell of the shape {wanted}, not {values.shape}", key
            )
        entries = by_cell(values.reshape(len(values), -1), dimension)
        return Field(tuple(entries), values.shape[1:], key)

    def constant(self, value: Any, key: str) -> Expression:
        """A number that does not depend on the position."""
        return self._constants(value, key, 0)[0]

    def position(self, value: Any, key: str) -> tuple[float, ...]:
        """The d coordinates of a point."""
        if isinstance(value, str):
            raise InputError(
                "expected coordinates, as in [0.5, 0.5], or {GROUP: 1} for a physical point", key
            )
        return tuple(float(entry.value) for entry in self._constants(value, key, 1))

    def _constants(self, value: Any, key: str, rank: int) -> tuple[Expression, ...]:
        field = self.field(value, key, rank)
        if field.degree:
            raise InputError("this must not depend on the position", key)
        field(self._samples()[:, :1, None])  # raises if the value is not finite
        return field.entries

    def points(self, datum: Any, key: str) -> tuple[Point, ...]:
        """Strengths by physical point, or by a tuple of coordinates."""
        if datum is not None and not isinstance(datum, Mapping):
            raise InputError(
                "expected a map from physical points to numbers, as in {well: -1}", key
            )
        found = []
        for name, value in (datum or {}).items():
            own_key = f"{key}.{name}"
            with at_key(own_key):
                if isinstance(name, tuple):
                    positions = [self.position(name, own_key)]
                else:
                    positions = find_points(self.mesh, str(name))
                (formula,) = self.field(value, own_key).entries
                for position in positions:
                    strength = compose(formula, list(map(number, position)))
                    found.append(Point(position, self.constant(strength, own_key), own_key))
        return tuple(found)

    def group(self, name: str, boundary: bool) -> Group:
        """A region, or a boundary group all of whose facets have a condition."""
        group = find_group(self.mesh, name, boundary)
        if group.is_interior:
            raise InputError(
                f"{str(group)!r} has interior facets, or facets of no cell. An inner group takes a "
                "flux only if it has a condition under boundary. For the flux across it, use "
                "transfer between the regions on its two sides; if it lies within one region, "
                "split that in two along it"
            )
        return group

    def check_use(self, group: Group, name: str, key: str, boundary: bool) -> None:
        """Refuse a source or an output in what is left out, and note any other surprise.

        The datum at `key` is not zero, and calls the `group` by `name`.
        """
        others = self.mesh.region_groups if boundary else self.mesh.boundary_groups
        if group.name != name and any(other.name == name for other in others):
            kinds = ("boundary group", "region")
            self.notes.append(
                f"{key} is taken for the {kinds[not boundary]} {str(group)!r}, although there is a "
                f"{kinds[boundary]} called {name!r}."
            )
        if not group.is_trimmed or key.startswith("equation.diffusion"):
            return
        is_empty = not (group.labels or group.is_interior)
        extent = "all" if is_empty else "a part"
        is_load = key.startswith(("outputs.", "equation.source", "equation.flux_source"))
        if is_load and (is_empty or not boundary):
            raise InputError(
                f"{extent} of {str(group)!r} is left out, since the diffusion is 0 there, and so "
                "takes no source and no output",
                key,
            )
        self.notes.append(f"{key} has no effect on {extent} of its group, which is left out.")

    def _flatten(self, value: Any, depth: int) -> tuple[list[Expression], tuple[int, ...]]:
        if callable(value):
            value = from_callable(value, self._samples())
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, list | tuple) or depth == 2:
            return [read_scalar(value, self.parameters, self.mesh.dimension)], ()
        rows = [self._flatten(item, depth + 1) for item in value]
        if len({shape for _, shape in rows}) != 1:
            raise InputError("the list is empty or its rows differ in length (a decimal comma?)")
        return [entry for row, _ in rows for entry in row], (len(rows), *rows[0][1])

    def _samples(self) -> Floats:
        cells = np.unique(np.linspace(0, self.mesh.cell_count - 1, _SAMPLE_CELLS).astype(int))
        return self.mesh.cell_vertices(cells).mean(axis=1)

    def on_regions(self, datum: Any, key: str, *ranks: int) -> list[Field | None]:
        """One field for each region label; None where the datum gives none."""
        return self.spread(datum, key, False, lambda value, at: self.in_cells(value, at, *ranks))

    def on_cells(self, datum: Any, key: str, rank: int) -> list[Field]:
        """One field of this `rank` for each region label; zero where the datum gives none."""
        return [field or Field() for field in self.on_regions(datum, key, rank)]

    def on_parts(self, datum: Any, key: str, spared: Collection[str] = ()) -> list[Field]:
        """One scalar field for each boundary part label; zero where the datum gives none.

        The groups with the names `spared` may have inner facets too, which are left to the caller.
        """
        return [field or Field() for field in self.spread(datum, key, True, self.field, spared)]

    def spread(
        self,
        datum: Any,
        key: str,
        boundary: bool,
        read: Callable[[Any, str], Value],
        spared: Collection[str] = (),
    ) -> list[Value | None]:
        """Distribute one value, or a map from groups to values, over the labels."""
        groups = self.mesh.boundary_groups if boundary else self.mesh.region_groups
        count = int((self.mesh.parts if boundary else self.mesh.regions).max()) + 1
        inner = self._inner if boundary else ()
        if not isinstance(datum, Mapping):
            whole = None if datum is None else read(datum, key)
            return [None if label in inner else whole for label in range(count)]
        given: dict[int, tuple[str, Value]] = {}
        defaults = []
        for name, value in datum.items():
            where = f"{key}.{name}"
            if fold(str(name)) == "default":
                defaults.append(read(value, where))
                continue
            with at_key(where):
                find = partial(find_group, self.mesh) if name in spared else self.group
                group = find(str(name), boundary)
            result = read(value, where)
            if result:
                self.check_use(group, str(name), where, boundary)
            for label in sorted(group.labels):
                if label in given:
                    other_name, other = given[label]
                    if not (isinstance(result, Field) and result == other):
                        near = self.locate(label, boundary)
                        overlap = f"{name!r} overlaps {other_name!r} at {near}"
                        raise InputError(f"{_clash(result, boundary)}: {overlap}", where)
                given[label] = (str(name), result)
        rest = set(range(count)) - given.keys()
        if len(defaults) > 1:
            raise InputError("duplicate key", f"{key}.default")
        namesakes = (group for group in groups if fold(group.name) == "default")
        if defaults and any(group.labels < rest for group in namesakes):
            cause = "the mesh has a group called 'default'; refer to that one by its number"
            raise InputError(cause, f"{key}.default")
        fallback = defaults[0] if defaults else None
        values = {label: result for label, (_, result) in given.items()}
        return [values.get(label, None if label in inner else fallback) for label in range(count)]

    def locate(self, label: int, boundary: bool) -> str:
        """A point of the region or boundary part `label`."""
        mesh = self.mesh
        if boundary:
            first = np.flatnonzero(mesh.boundary.parts == label)[:1]
            corners = mesh.facet_vertices(mesh.boundary.cells[first], mesh.boundary.sides[first])
        else:
            corners = mesh.cell_vertices(np.flatnonzero(mesh.regions == label)[:1])
        return place(corners.mean(axis=1)[:, 0])

    def region_name(self, label: int) -> str:
        """The groups that the cells with this `label` are in, or else their place."""
        names = [repr(str(group)) for group in self.mesh.region_groups if label in group.labels]
        return " / ".join(names) or f"the cells near {self.locate(label, False)}"

    def diffusion(self, datum: Any, spared: Collection[int]) -> list[Field]:
        """The diffusion of every region but the `spared`, which must be positive definite."""
        fields = []
        for label, field in enumerate(self.on_regions(datum, "equation.diffusion", 0, 2)):
            if field is None and label not in spared:
                region = self.region_name(label)
                raise InputError(f"the diffusion is missing for {region}", "equation.diffusion")
            fields.append(replace(Field() if field is None else field, positive=True))
        return fields
