"""Read YAML as plain maps, lists and strings, within stated limits.

Every scalar stays a string. YAML's own typing would read 1e-8 as text, 010 as eight, 1:30 as
ninety and a group called "no" as false.
"""

import re
import unicodedata
from typing import Any

import yaml

from golsfem.errors import InputError
from golsfem.files.text import refuse_legacy_bytes

# No problem file needs more, and these bound the time and the depth of recursion in reading one.
MAX_BYTES = 1_000_000
MAX_DEPTH = 20
# Aliases of aliases can expand a short file exponentially.
MAX_ALIASES = 1000
MAX_VALUES = 100_000

# Pasted text may have no-break or thin spaces, which become plain, and invisible ones, which go.
_SPACES = dict.fromkeys((0x00A0, 0x2007, 0x2009, 0x202F), " ") | {0x200B: None, 0xFEFF: None}


def load_tree(text: str) -> tuple[Any, dict[str, int]]:
    """The document, and the line of each dotted key in lower case."""
    text = text.rstrip("\x1a\0").translate(_SPACES).replace("\r\n", "\n").replace("\r", "\n")
    # YAML allows a tab as a separator, but PyYAML does not. As indentation it is ambiguous.
    text = re.sub(r"(?m)(?<=[^ \t\n])[ \t]+|^[ \t]+$", lambda gap: gap[0].replace("\t", " "), text)
    try:
        _check_limits(text)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        refuse_legacy_bytes(re.sub(r"(?m)(^|[ \t])#.*", "", text))  # the likelier cause
        raise InputError(_syntax_message(error)) from None
    builder = _Builder()
    tree = None if root is None else builder.build(root, "", 0)
    return tree, builder.lines


def _syntax_message(error: yaml.YAMLError) -> str:
    mark = getattr(error, "problem_mark", None)
    parts = [getattr(error, "context", ""), getattr(error, "problem", "")]
    cause = ", ".join(filter(None, parts)) or str(error).splitlines()[0]
    hint = "; indent with spaces, not tabs" if "'\\t'" in cause else ""
    if "flow mapping" in cause and "got '['" in cause:
        hint = "; inside {}, quote a formula that has brackets"
    where = f"line {mark.line + 1}: " if mark else ""
    return f"{where}this is not valid YAML: {cause}{hint}"


def _check_limits(text: str) -> None:
    depth = aliases = 0
    for count, event in enumerate(yaml.parse(text, Loader=yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        _require_limits(depth, aliases, count // 2)
        if isinstance(event, yaml.ScalarEvent) and event.start_mark:
            # The text of a block starts on the line after its mark.
            first_line = event.start_mark.line + 1 + (event.style in ("|", ">"))
            refuse_legacy_bytes(event.value, first_line)
        tag = getattr(event, "tag", None)
        if tag and not re.search(r":(str|int|float)$", tag):
            raise InputError(f"the YAML tag {tag!r} is not allowed")


def _require_limits(depth: int, aliases: int, values: int) -> None:
    for found, limit, what in (
        (depth, MAX_DEPTH, "levels of nesting"),
        (aliases, MAX_ALIASES, "aliases"),
        (values, MAX_VALUES, "values, with its aliases expanded"),
    ):
        if found > limit:
            raise InputError(f"the file exceeds the limit of {limit:,} {what}")


class _Builder:
    """Turns YAML's nodes into plain values, and notes the line of each dotted key."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self.count = self.characters = 0

    def build(self, node: yaml.Node, key: str, depth: int) -> Any:
        self.count += 1
        _require_limits(depth, 0, self.count)
        if isinstance(node, yaml.ScalarNode):
            self.characters += len(node.value)
            if self.characters > MAX_BYTES:
                raise InputError(f"the aliases expand beyond the limit of {MAX_BYTES:,} characters")
            return None if node.value in ("", "~", "null") and not node.style else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, key, depth + 1) for item in node.value]
        assert isinstance(node, yaml.MappingNode)
        return self._mapping(node, key, depth)

    def _mapping(self, node: yaml.MappingNode, key: str, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, value_node in node.value:
            if not isinstance(name_node, yaml.ScalarNode):
                raise InputError("a key must be plain text", key)
            name = unicodedata.normalize("NFC", name_node.value)
            where = f"{key}.{name}".lstrip(".")
            line = name_node.start_mark.line + 1
            value = self.build(value_node, where, depth + 1)
            if value is None and node.flow_style:
                raise InputError(
                    f"line {line}: {name!r} has no value. Inside {{}}, a comma ends an entry: "
                    "write a decimal comma as a point, quote a formula that has commas, and put a "
                    "space after each colon",
                    key,
                )
            if name in result:
                raise InputError(
                    f"duplicate key, on line {self.lines[where.lower()]} and line {line}", where
                )
            self.lines[where.lower()] = line
            if name == "<<" and not name_node.style:
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise InputError(f"line {line}: '<<' merges a map or a list of maps", key)
                    # The earlier map wins, and keeps its place.
                    merged |= {entry: source[entry] for entry in source if entry not in merged}
            else:
                result[name] = value
        return merged | result
