"""The file of options that goes with a .geo script."""

from pathlib import Path


def option_file(geometry: Path) -> Path:
    """The file that Gmsh runs after a script, if it exists. Gmsh's window saves options there."""
    return geometry.with_name(geometry.name + ".opt")
