"""Parse Gmsh's MSH 2.2, 4.0 and 4.1 formats, as text or binary.

Gmsh itself is no safe reader, since it runs files that it does not recognise as scripts. meshio
keeps only one physical group for each entity.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.errors import InputError
from golsfem.files.msh.number_stream import NumberStream

# Groups that are added to a file get numbers from this one on, which no user ever sees.
ADDED_GROUPS = 2**40
_ONE_FILE = "save the mesh in one file, with Mesh.PartitionSplitMeshFiles = 0"


class CellType(NamedTuple):
    """A Gmsh element type. The first `corners` of its `nodes` are its vertices."""

    dimension: int
    corners: int
    order: int
    nodes: int


def _family(
    dimension: int, corners: int, first: int, nodes: Callable[[int], int], *codes: int
) -> dict[int, CellType]:
    """The types with `codes`, whose orders p count up from the `first`, with `nodes(p)` nodes."""
    return {code: CellType(dimension, corners, p, nodes(p)) for p, code in enumerate(codes, first)}


SHAPES = {
    15: CellType(0, 1, 1, 1),
    **_family(1, 2, 1, lambda p: p + 1, 1, 8, 26, 27, 28, *range(62, 67)),
    **_family(2, 3, 1, lambda p: comb(p + 2, 2), 2, 9, 21, 23, 25, *range(42, 47)),
    **_family(2, 4, 1, lambda p: (p + 1) ** 2, 3, 10, 36, 37, 38, *range(47, 52)),
    **_family(3, 4, 1, lambda p: comb(p + 3, 3), 4, 11, 29, 30, 31, *range(71, 76)),
    **_family(3, 5, 1, lambda p: comb(2 * p + 4, 3) // 4, 7, 14, *range(118, 125)),
    **_family(3, 6, 1, lambda p: (p + 1) * comb(p + 2, 2), 6, 13, 90, 91, *range(106, 111)),
    **_family(3, 8, 1, lambda p: (p + 1) ** 3, 5, 12, *range(92, 99)),
    # Incomplete cells have nodes on their edges only.
    **_family(2, 3, 3, lambda p: 3 * p, 20, 22, 24, *range(52, 57)),
    **_family(2, 4, 2, lambda p: 4 * p, 16, 39, 40, 41, *range(57, 62)),
    **_family(3, 4, 3, lambda p: 6 * p - 2, 137, 32, 33, *range(79, 84)),
    **_family(3, 5, 2, lambda p: 8 * p - 3, 19, *range(125, 132)),
    **_family(3, 6, 2, lambda p: 9 * p - 3, 18, *range(111, 118)),
    **_family(3, 8, 2, lambda p: 12 * p - 4, 17, *range(99, 106)),
}


class Elements(NamedTuple):
    """Elements of one shape: node tags (n, nodes), the physical groups that hold them all, and the
    tag of their entity.
    """

    shape: CellType
    nodes: Integers
    groups: tuple[int, ...]
    entity: int = 0


@dataclass
class Contents:
    """What a file holds.

    `names` is keyed by (dimension, number), and `entities` gives the physical groups of each
    (dimension, entity). The `points` have been multiplied by the `scale`, but nothing in the
    shape's record, the survey or the catalogue has.
    """

    tags: list[Integers] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    elements: list[Elements] = field(default_factory=list)
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    node_data: dict[str, tuple[Integers, Floats]] = field(default_factory=dict)
    is_periodic: bool = False
    notes: list[str] = field(default_factory=list)
    entities: dict[tuple[int, int], tuple[int, ...]] = field(default_factory=dict)
    shape_record: bytes = b""
    survey: bytes = b""
    legacy_names: set[tuple[int, int]] = field(default_factory=set)  # guessed, as not UTF-8
    catalogue: bytes = b""
    scale: float = 1.0

    @property
    def dimension(self) -> int:
        """The highest dimension of any element."""
        return max(
            (block.shape.dimension for block in self.elements if len(block.nodes)), default=0
        )

    @cached_property
    def _sorted_nodes(self) -> tuple[Integers, Floats]:
        tags = np.concatenate([np.zeros(0, np.intp), *self.tags])
        order = np.argsort(tags)
        return tags[order], np.vstack([np.zeros((0, 3)), *self.points])[order]

    def places(self, nodes: Integers) -> Floats:
        """The coordinates (..., 3) of the `nodes` (...) with these tags."""
        tags, points = self._sorted_nodes
        if len(missing := np.setdiff1d(nodes, tags)):
            raise InputError(f"node {missing[0]} is used but not defined")
        return points[np.searchsorted(tags, nodes)]


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    position = 0
    opening = re.compile(rb"\$(\w+)[ \t\r]*\n")
    while found := opening.search(data, position):
        end = data.find(b"$End" + found[1], found.end())
        if end < 0:
            raise ValueError(f"the section ${found[1].decode()} has no end")
        yield found[1].decode(), data[found.end() : end]
        position = end + len(found[0]) + 1


def _shape(code: int) -> CellType:
    if code not in SHAPES:
        raise InputError(
            f"element type {code} is not supported: use triangles, quadrilaterals, tetrahedra, "
            "hexahedra, prisms or pyramids"
        )
    return SHAPES[code]


def _name(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def with_section(data: bytes, name: str, lines: bytes) -> bytes:
    """An MSH file with a section for any `lines`. Other readers skip one that is new to them."""
    return data + f"${name}\n".encode() + lines + f"$End{name}\n".encode() if lines else data


def parse_msh(data: bytes) -> Contents:
    """The nodes, elements, group names and node data in the bytes of a file."""
    if not re.match(rb"\s*\$(MeshFormat|Comments)\s", data):
        raise InputError("this is not a Gmsh mesh: it does not start with $MeshFormat")
    try:
        return _Parser(list(_sections(data))).contents
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, ArithmeticError, TypeError) as error:
        raise InputError(f"the mesh file is damaged or cut short ({str(error)[:100]})") from None


def _mesh_format(body: bytes) -> tuple[float, dict[str, str] | None]:
    """The version in $MeshFormat, and for a binary file NumPy's type for each kind of number."""
    header, _, marker = body.partition(b"\n")
    version, is_binary, size = map(float, header.split())
    if not (2 <= version < 3 or version in (4.0, 4.1)):
        raise InputError(f"MSH {version:g} is not supported; save the mesh as MSH 4.1 or 2.2")
    order = "<" if marker.startswith(b"\1") else ">"
    types = {"i": order + "i4", "s": f"{order}i{size:.0f}", "d": order + "f8"}
    return version, types if is_binary else None


class _Parser:
    def __init__(self, sections: list[tuple[str, bytes]]) -> None:
        self.contents = Contents()
        self.entities = self.contents.entities
        self.steps: dict[str, int] = {}  # the latest time step of each field
        self.partition_count = 1
        self.partitions: dict[tuple[int, int], list[int]] = {}
        self.parents: dict[tuple[int, int], int] = {}  # of the entities that partitions make
        self.partition_borders: set[tuple[int, int]] = set()
        self.version, self.types = _mesh_format(dict(sections)["MeshFormat"])
        for name, body in sections:
            self._section(name, body)

    def _section(self, name: str, body: bytes) -> None:
        if name == "ParametricNodes":
            raise InputError("parametric nodes need MSH 4.1; or save without Mesh.SaveParametric")
        if name == "PhysicalNames":
            self._physical_names(body)
        elif name == "GolsfemNotes":
            self.contents.notes += map(_name, body.splitlines())
        elif name == "GolsfemShape":
            self.contents.shape_record = body
        elif name == "GolsfemSurvey":
            self.contents.survey = body
        elif name == "GolsfemCatalogue":
            self.contents.catalogue = body
        elif name == "Periodic":  # some writers leave the section in, with a count of 0
            self.contents.is_periodic |= bool(body.strip(b"0\0 \t\r\n"))
        elif name == "NodeData":
            self._node_data(body)
        else:
            self._numeric_section(name, body)

    def _physical_names(self, body: bytes) -> None:
        for dimension, number, text in re.findall(rb'(\d+)\s+(-?\d+)\s+"(.*)"', body):
            key = (int(dimension), int(number))
            self.contents.names[key] = _name(text)
            if self.contents.names[key].encode() != text:
                self.contents.legacy_names.add(key)

    def _numeric_section(self, name: str, body: bytes) -> None:
        readers: dict[str, Callable[[NumberStream, int], None]] = {
            "Entities": self._entities,
            "PartitionedEntities": self._partitioned_entities,
            "Nodes": self._nodes,
            "Elements": self._elements,
        }
        count = b"0"
        if self.version < 3:  # a line of text with the count comes first
            readers = {"Nodes": self._old_nodes, "Elements": self._old_elements}
            count, _, body = body.partition(b"\n")
        if name in readers:
            stream = NumberStream(body, self.types)
            readers[name](stream, int(count))
            if not stream.is_spent():
                raise ValueError(f"${name} holds more than it announces")

    def _entities(self, stream: NumberStream, _: int) -> None:
        for dimension, count in enumerate(stream.take("s", 4)):
            for _ in range(count):
                (tag,) = stream.take("i")
                self.entities[dimension, tag] = self._entity_groups(stream, dimension)

    def _entity_groups(self, stream: NumberStream, dimension: int) -> tuple[int, ...]:
        """The groups in the end of an entity's record, between its box and its boundary."""
        stream.take("d", 3 if dimension == 0 and self.version > 4 else 6)
        groups = tuple(stream.take("i", *stream.take("s")))
        if dimension:
            stream.take("i", *stream.take("s"))
        return groups

    def _partitioned_entities(self, stream: NumberStream, _: int) -> None:
        """Each is a piece of a parent entity, or a border between partitions inside one."""
        self.partition_count = stream.take("s" if self.version > 4 else "i")[0]
        stream.take("i", 2 * stream.take("s")[0])  # ghosts
        for dimension, count in enumerate(stream.take("s", 4)):
            for _ in range(count):
                tag, parent_dimension, parent = stream.take("i", 3)
                partitions = stream.take("i", *stream.take("s"))
                groups = self._entity_groups(stream, dimension)
                if parent_dimension > dimension:  # it lists its parent's groups as its own
                    self.partition_borders.add((dimension, tag))
                else:
                    self.partitions[dimension, tag] = partitions
                    self.parents[dimension, tag] = parent
                    self.entities[dimension, tag] = self.entities.get((dimension, parent), groups)

    def _refuse_single_partition(self, entities: list[tuple[int, int]]) -> None:
        """`entities` are those with elements. One piece of a domain must not pass for it all."""
        top_dimension = max((dimension for dimension, _ in entities), default=0)
        highest = [(dimension, tag) for dimension, tag in entities if dimension == top_dimension]
        owners = {owner for entity in highest for owner in self.partitions.get(entity, ())}
        if self.partition_count > 1 and len(owners) == 1:
            raise InputError(
                f"the file holds only partition {owners.pop()} of {self.partition_count}; "
                + _ONE_FILE
            )

    def _blocks(self, stream: NumberStream) -> Iterator[tuple[int, int, int, int]]:
        """(dimension, entity, parametric flag or element type, count) for each block."""
        for _ in range(stream.take("s", 4 if self.version > 4 else 2)[0]):
            first, second, kind = stream.take("i", 3)
            dimension, entity = (first, second) if self.version > 4 else (second, first)
            yield dimension, entity, kind, stream.take("s")[0]

    def _nodes(self, stream: NumberStream, _: int) -> None:
        for dimension, _, parametric, count in self._blocks(stream):
            coordinates = ("d", 3 + dimension * bool(parametric))
            if self.version > 4:
                (tags,) = stream.table(count, ("s", 1))
                (points,) = stream.table(count, coordinates)
            else:
                tags, points = stream.table(count, ("i", 1), coordinates)
            self.contents.tags.append(tags.ravel())
            self.contents.points.append(points[:, :3])

    def _elements(self, stream: NumberStream, _: int) -> None:
        entities = []
        for dimension, entity, code, count in self._blocks(stream):
            entities.append((dimension, entity))
            shape = _shape(code)
            (rows,) = stream.table(count, ("s" if self.version > 4 else "i", 1 + shape.nodes))
            if (dimension, entity) in self.partition_borders:
                continue
            groups = self.entities.get((dimension, entity), ())
            parent = self.parents.get((dimension, entity), entity)
            self.contents.elements.append(Elements(shape, rows[:, 1:], groups, parent))
        self._refuse_single_partition(entities)

    def _old_nodes(self, stream: NumberStream, count: int) -> None:
        tags, points = stream.table(count, ("i", 1), ("d", 3))
        self.contents.tags.append(tags.ravel())
        self.contents.points.append(points)

    def _old_elements(self, stream: NumberStream, count: int) -> None:
        """Records vary in length, so they are walked one by one and then collected by kind."""
        words = stream.all_ints()
        runs: list[tuple[int, int, int, list[list[int]]]] = []
        owners: dict[int, set[int]] = {}  # the partitions that have elements, by dimension
        position = left = code = tag_count = 0
        for _ in range(count):
            if self.types is None:
                code, tag_count = words[position + 1 : position + 3]
                position += 2
            elif not left:
                code, left, tag_count = words[position : position + 3]
                position += 3
            group = words[position + 1] if tag_count else 0
            entity = words[position + 2] if tag_count > 1 else 0
            is_partitioned = tag_count >= 4 and words[position + 3] >= 1
            owner = words[position + 4] if is_partitioned else 0
            owners.setdefault(_shape(code).dimension, set()).add(owner)
            start = position + 1 + tag_count
            position = start + _shape(code).nodes
            left -= 1
            if not runs or runs[-1][:3] != (code, group, entity):
                runs.append((code, group, entity, []))
            runs[-1][3].append(words[start:position])
        if position != len(words):
            raise ValueError("$Elements does not hold what it announces")
        top = owners[max(owners)] if owners else set()
        if len(top) == 1 and min(top) > 0:
            raise InputError(f"the file holds only partition {min(top)} of a mesh; {_ONE_FILE}")
        for code, group, entity, rows in runs:
            groups = (group,) if group else ()
            self.contents.elements.append(Elements(SHAPES[code], np.array(rows), groups, entity))

    def _node_data(self, body: bytes) -> None:
        lists = []
        for _ in range(3):  # the string, real and integer tags
            length, _, body = body.partition(b"\n")
            *items, body = body.split(b"\n", int(length))
            lists.append(items)
        strings, _, integers = lists
        width, count = map(int, integers[1:3])
        tags, values = NumberStream(body, self.types).table(count, ("i", 1), ("d", width))
        name = _name(strings[0].strip().strip(b'"')) if strings else ""
        step = int(integers[0])
        tags = tags.ravel()
        if self.steps.get(name) == step:  # each partition has a block; a later step replaces them
            earlier_tags, earlier_values = self.contents.node_data[name]
            tags = np.concatenate([earlier_tags, tags])
            values = np.vstack([earlier_values, values])
        if step >= self.steps.get(name, step):
            self.steps[name] = step
            self.contents.node_data[name] = (tags, values)
