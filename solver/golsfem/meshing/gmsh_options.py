"""Gmsh's options in a script: those that it no longer knows, and those in a file beside it."""

import re
from pathlib import Path

from golsfem.files.option_file import option_file
from golsfem.files.text import read_bytes, without_mark

_UNKNOWN = re.compile(r"Unknown (?:number|string|color) option '(\w+\.\w+)'")
# Any other name may be a misspelling of an option that changes the shape, such as a scale.
_HARMLESS = re.compile(
    r"(General|View|PostProcessing|Print|Solver)\."
    r"|.*(Hide|Color|Light|Label|Numbers|Width|Display|Draw|Highlight|Clip|Axes|Normals|Tangents)"
    r"|\w+\.(Point|Line|Curve|Surface|Volume|Triangle|Quadrangle)(s|Edges|Faces|Size|Type)$"
    r"|Mesh\.(Remesh|Bunin|Lloyd|OptimizeLloyd|Chaco|Metis|Partitioner|CpuTime)"
)
_ASSIGNED = re.compile(rb"(?m)^\s*((?:Mesh|Geometry)\.\w+)\s*=")
_MOST_NAMES = 8  # a saved option file may set far more than a note can list


def retired_option(message: str) -> str | None:
    """The option that an error of Gmsh's calls unknown, if it cannot have changed the shape."""
    found = _UNKNOWN.search(message)
    if found and (_HARMLESS.match(found[1]) or "color option" in found[0]):
        return found[1]
    return None


def option_notes(geometry: Path, skipped: list[str]) -> list[str]:
    """Say which options were `skipped`, and that a file beside the script has set others."""
    notes = []
    if skipped:
        notes.append(f"Options that Gmsh does not know were skipped: {', '.join(skipped)}.")
    path = option_file(geometry.resolve())
    if path.is_file():
        names = [name.decode() for name in _ASSIGNED.findall(without_mark(read_bytes(path)))]
        names.sort(key=lambda name: "Scal" not in name)  # scalings first, as they change the shape
        listed = ", ".join(names[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES)
        effect = f", which sets {listed}" if names else ""
        notes.append(f"Gmsh has also run {path.name}{effect}. Remove that file if it is not meant.")
    return notes
