"""Import a CAD file with the names that it gives its parts, bodies and faces.

Gmsh reads the names of parts and assemblies, but not those of a STEP file's single bodies and
faces. It does read their colours. So a copy of the file gives each name a colour of its own.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from golsfem.errors import InputError
from golsfem.meshing.cad.signatures import Key

_STRING = r"'((?:[^']|'')*)'"
_NAMED = re.compile(
    rf"#(\d+)\s*=\s*(?:ADVANCED_FACE|MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS)\s*\(\s*{_STRING}"
)
_CONTEXT = re.compile(r"#(\d+)\s*=[^;]*?GEOMETRIC_REPRESENTATION_CONTEXT\s*\(\s*3\s*\)")
_STYLED = re.compile(r"(#\d+\s*=\s*)(?:OVER_RIDING_)?STYLED_ITEM\s*\((?:[^';]|'[^']*')*;")
_ESCAPE = re.compile(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})")
_NO_NAME = re.compile(r"|none|unnamed|solid|compound|\d+|open cascade step translator.*", re.I)
_MARK = 77  # the blue of each colour that stands for a name
_STYLE = """#{0}=COLOUR_RGB('',{red},{green},{blue});
#{1}=FILL_AREA_STYLE_COLOUR('',#{0});
#{2}=FILL_AREA_STYLE('',(#{1}));
#{3}=SURFACE_STYLE_FILL_AREA(#{2});
#{4}=SURFACE_SIDE_STYLE('',(#{3}));
#{5}=SURFACE_STYLE_USAGE(.BOTH.,#{4});
#{6}=PRESENTATION_STYLE_ASSIGNMENT((#{5}));
#{7}=STYLED_ITEM('',(#{6}),#{item});
#{8}=MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',(#{7}),#{context});
"""
_STYLE_ENTITIES = 9


def import_named(gmsh: Any, source: Path, file_format: str, copy: Path) -> dict[Key, list[str]]:
    """Import the file into Gmsh's model, and return the names of its bodies and faces.

    A body has its own name, that of its part, and those of the assemblies that it is in. What
    Gmsh reads is written to the file `copy`.
    """
    model = gmsh.model
    text = source.read_bytes().decode("latin-1")
    items = _named_items(text) if file_format == "step" else {}
    copy.write_bytes(_coloured(text, items).encode("latin-1"))
    gmsh.option.setNumber("General.Terminal", 0)  # Gmsh's own error would name the copy
    try:
        model.occ.importShapes(str(copy), highestDimOnly=False, format=file_format)
    except Exception as error:  # Gmsh raises nothing more specific
        cause = "" if str(copy) in str(error) else f" ({error})"
        raise InputError(
            f"the file cannot be read as {file_format.upper()}{cause}; is it complete, and does "
            "its suffix fit its format?"
        ) from None
    gmsh.option.setNumber("General.Terminal", 1)
    model.occ.synchronize()

    listed = list(items)
    names: dict[Key, list[str]] = {}
    for key in model.getEntities(3) + model.getEntities(2):
        red, green, blue, _ = model.getColor(*key)
        _, *labels = model.getEntityName(*key).split("/")
        if blue == _MARK and 256 * red + green < len(listed):
            name, dimension = listed[256 * red + green]
            labels += [name] * (dimension == key[0])
        # Gmsh hands a part's name on to its faces.
        of_bodies = {name for other in names if other[0] > key[0] for name in names[other]}
        kept = (label.strip() for label in labels if label.strip() not in of_bodies)
        names[key] = list(dict.fromkeys(name for name in kept if not _NO_NAME.fullmatch(name)))
    return names


def _named_items(text: str) -> dict[tuple[str, int], list[str]]:
    """For each name and dimension, the numbers of the items of a STEP file that have it."""
    items = defaultdict(list)
    for found in _NAMED.finditer(text):
        name = _decoded(found[2])
        if not _NO_NAME.fullmatch(name):
            dimension = 2 if "ADVANCED_FACE" in found[0].partition("(")[0] else 3
            items[name, dimension].append(found[1])
    return items


def _decoded(string: str) -> str:
    """The text that a STEP string stands for, without control characters."""

    def character(found: re.Match[str]) -> str:
        return bytes.fromhex(found[1] or "00" + found[2]).decode("utf-16-be", "replace")

    raw = re.sub(r"[\r\n]", "", string).replace("''", "'").encode("latin-1")
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return "".join(filter(str.isprintable, _ESCAPE.sub(character, text))).strip()


def _coloured(text: str, items: dict[tuple[str, int], list[str]]) -> str:
    """The STEP file with only these colours: name i has the red and green divmod(i, 256)."""
    context = _CONTEXT.search(text) if items else None
    end = text.rfind("ENDSEC")
    if context is None or end < 0:
        return text
    number = max(map(int, re.findall(r"#(\d+)\s*=", text))) + 1
    styles = []
    for index, members in enumerate(items.values()):
        red, green, blue = (f"{part / 255:.6f}" for part in (*divmod(index, 256), _MARK))
        for item in members:
            numbers = range(number, number + _STYLE_ENTITIES)
            styles.append(
                _STYLE.format(
                    *numbers, red=red, green=green, blue=blue, item=item, context=context[1]
                )
            )
            number += _STYLE_ENTITIES
    plain = _STYLED.sub(r"\1REPRESENTATION_ITEM('');", text[:end])
    return plain + "".join(styles) + text[end:]
