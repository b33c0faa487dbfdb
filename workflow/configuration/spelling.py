"""Restore what a config's author wrote, and refuse what can be read in two ways.

Snakemake reads a config by YAML 1.1, where 010 is eight, 1:30 is ninety, `on` is true, and a
repeated key replaces the first. The spelling survives only in the files.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode
from yaml.constructor import SafeConstructor

from golsfem import InputError

_MERGE = "tag:yaml.org,2002:merge"
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?")


@dataclass(frozen=True)
class Source:
    """A YAML or JSON `text` that part of the config came from, and its `name` for messages."""

    name: str
    text: str

    @classmethod
    def of_file(cls, path: str | Path) -> "Source":
        """Bytes that fit no Unicode encoding do no harm in a comment, and are refused elsewhere."""
        data = Path(path).read_bytes()
        return cls(str(path), data.decode(json.detect_encoding(data), errors="replace"))

    def load(self) -> dict[str, Any]:
        """The config in this text, as Snakemake would read it."""
        try:
            content = yaml.safe_load(self.text)
        except yaml.YAMLError as error:
            raise InputError(f"this is not valid YAML: {error}", file=self.name) from None
        if not isinstance(content, dict):
            raise InputError("expected a map of keys and values", file=self.name)
        return content

    def place(self, node: Node) -> str:
        """The name and, if there are several lines, that of the `node`."""
        return f"{self.name}:{node.start_mark.line + 1}" if "\n" in self.text else self.name


def as_written(
    config: Mapping[str, Any], sources: Sequence[Source]
) -> tuple[dict[str, Any], dict[str, str]]:
    """The `config` with its keys and values as text, and the place of each dotted key.

    The later of the `sources` win. In each, the config may stand at any depth, as a module's does.
    Values that are in none of them, such as those of a Python dictionary, stay as they are.
    """
    result = dict(config)
    places: dict[str, str] = {}
    for source in reversed(sources):
        try:
            root = yaml.compose(source.text.replace("\t", " "), yaml.SafeLoader)
        except yaml.YAMLError:  # Snakemake could read it, so it is JSON, which has one spelling
            continue
        best = max(_maps_within(root, set()), key=lambda x: _agreement(config, x), default=None)
        if best is not None and _agreement(config, best):
            result = _Respelling(source, places).of_map(result, best, "")
    return result, places


def _read(node: Node) -> Any:
    """The value that Snakemake has made of a node, or the node if that is not plain YAML."""
    try:
        return SafeConstructor().construct_document(node)
    except (yaml.YAMLError, ValueError):
        return node


def _entries(node: MappingNode) -> dict[Any, tuple[Node, Node]]:
    """The key's and the value's node for each key as it was read, with merged maps included."""
    merged: dict[Any, tuple[Node, Node]] = {}
    own = {}
    for key, value in node.value:
        if key.tag == _MERGE:
            for other in value.value if isinstance(value, SequenceNode) else [value]:
                merged = _entries(other) | merged
        elif isinstance(key, ScalarNode):
            own[_read(key)] = (key, value)
    return merged | own


def _maps_within(node: Node | None, seen: set[int]) -> Iterator[MappingNode]:
    if isinstance(node, MappingNode | SequenceNode) and id(node) not in seen:
        seen.add(id(node))
        if isinstance(node, MappingNode):
            yield node
        for child in node.value:
            yield from _maps_within(child[1] if isinstance(child, tuple) else child, seen)


def _gave(node: Node, value: Any) -> bool:
    """Whether a scalar or a list came from this node. `--config` leaves nested scalars as text."""
    if isinstance(node, SequenceNode):
        is_as_long = isinstance(value, list) and len(value) == len(node.value)
        return is_as_long and all(map(_gave, node.value, value))
    return isinstance(node, ScalarNode) and value in (node.value, _read(node))


def _agreement(value: Any, node: Node) -> int:
    """The number of scalars and lists in `value` that may have come from the `node`."""
    if not (isinstance(value, Mapping) and isinstance(node, MappingNode)):
        return _gave(node, value)
    return sum(
        _agreement(value[key], child) for key, (_, child) in _entries(node).items() if key in value
    )


@dataclass
class _Respelling:
    """Takes the spelling of one source. A key with a place has been spelt by a later source."""

    source: Source
    places: dict[str, str]

    def of_map(self, values: Mapping[Any, Any], node: MappingNode, path: str) -> dict[Any, Any]:
        self._refuse_repeated_keys(values, node, path)
        entries = _entries(node)
        entries |= {key.value: (key, child) for key, child in entries.values()}
        result = {}
        for key, value in values.items():
            if key not in entries:
                result[key] = value
                continue
            key_node, child = entries[key]
            name = self._text(key_node, path)
            where = f"{path}.{name}".lstrip(".")
            if isinstance(value, Mapping) and isinstance(child, MappingNode):
                self.places.setdefault(where, self.source.place(key_node))
                value = self.of_map(value, child, where)
            elif where not in self.places and _gave(child, value):
                self.places[where] = self.source.place(key_node)
                value = self._of_leaf(value, child, where)
            result[name] = value
        return result

    def _of_leaf(self, value: Any, node: Node, path: str) -> Any:
        if isinstance(node, SequenceNode):
            self._refuse_decimal_commas(node, path)
            return [self._of_leaf(*pair, path) for pair in zip(value, node.value, strict=True)]
        if type(value) is int and str(value) == node.value:
            return value  # as text it would become a float, and rename the folder of its point
        return self._text(node, path) if isinstance(value, int | float | str) else value

    def _text(self, node: Node, path: str) -> str:
        if "\N{REPLACEMENT CHARACTER}" in node.value:
            cause = "this is not UTF-8; save the file with the UTF-8 encoding"
            raise InputError(cause, path, self.source.place(node))
        return node.value

    def _refuse_repeated_keys(self, values: Mapping[Any, Any], node: Node, path: str) -> None:
        seen: dict[Any, Node] = {}
        for key, _ in node.value:
            if not isinstance(key, ScalarNode) or key.tag == _MERGE:
                continue
            first = seen.setdefault(_read(key), key)
            if first is key or not (_read(key) in values or first.value in values):
                continue
            cause = f"duplicate key, after line {first.start_mark.line + 1}"
            if first.value != key.value:
                cause = f"YAML takes this key for the same as {first.value}; put both in quotes"
            raise InputError(cause, f"{path}.{key.value}".lstrip("."), self.source.place(key))

    def _refuse_decimal_commas(self, node: SequenceNode, path: str) -> None:
        """[1,5, 2,25] and [0,05] are not lists of whole numbers, though [1,2,3] is one."""
        if not node.flow_style or not all(isinstance(x, ScalarNode) for x in node.value):
            return
        groups = [item.value for item in node.value[:1]]
        for before, item in pairwise(node.value):
            if item.start_mark.index == before.end_mark.index + 1 and not item.style:
                groups[-1] += f",{item.value}"
            else:
                groups.append(item.value)
        fractions = [x for x in groups if "," in x and _WITH_DECIMAL_COMMA.fullmatch(x)]
        fractions = [x for x in fractions if len(groups) > 1 or re.search(r",0\d", x)]
        if fractions and all(map(_WITH_DECIMAL_COMMA.fullmatch, groups)):
            raise InputError(
                f"{fractions[0]} looks like a number with a decimal comma, but is two values. "
                "Write a decimal point, or put a space after every comma",
                path,
                self.source.place(node),
            )
