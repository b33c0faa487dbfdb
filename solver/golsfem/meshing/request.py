"""What Gmsh's process is asked to do with a script or a CAD file."""

from pathlib import Path
from typing import NamedTuple

from golsfem.mesh.curved.aim import CLOSEST, Aim
from golsfem.mesh.seams.motion import Motion

SCRIPT_END = "golsfem: the script ends here"  # the error that stands for a script's Exit
# Gmsh's name for the format of a CAD file, by the file's suffix.
CAD_FORMATS = {".step": "step", ".stp": "step", ".brep": "brep", ".iges": "iges", ".igs": "iges"}


def is_cad(file: Path) -> bool:
    """Whether it is a CAD file, by its suffix."""
    return file.suffix.lower() in CAD_FORMATS


class Sides(NamedTuple):
    """The tags of the curves or surfaces of two periodic sides, and the likely `motions`.

    One of those takes the `sources` roughly onto the `targets`, in the saved mesh's coordinates.
    """

    sources: tuple[int, ...]
    targets: tuple[int, ...]
    motions: tuple[Motion, ...]


class Request(NamedTuple):
    """Mesh with at least `per_turn` edges for each full turn of a curve, and fit the curves.

    With no `aim` nothing is fitted. If it `is_apart`, the shape's record holds its own mesh, and so
    can go with another file of the same geometry. If it `lists_entities`, the file has a catalogue
    of them and the elements of all, as that of a CAD part always has. A request that `is_forecast`
    only foretells the cells. The fit may have Gmsh make up to `most_meshes` further meshes. A
    script starts with the `constants` defined. The fit keeps the periodic `sides` alike, and if
    they `differ` in the geometry's own mesh, another one is made.
    """

    aim: Aim | None = CLOSEST
    per_turn: int = 0
    is_apart: bool = False
    lists_entities: bool = False
    is_forecast: bool = False
    most_meshes: int | None = None
    constants: tuple[tuple[str, float], ...] = ()
    sides: tuple[Sides, ...] = ()
    differ: bool = False
