"""Mesh a .geo file: `python gmsh_process.py IN.geo OUT.msh REPORT.json`.

This runs as a process of its own, so that a script which prints, exits or crashes harms nothing.
"""

import json
import sys
from pathlib import Path
from typing import Any

INSTALL = (
    "sudo apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
)


def _mesh(gmsh: Any, source: str, target: str) -> list[str]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.open(source)
    model, notes = gmsh.model, []
    dimension = model.getDimension()
    if dimension < 2:
        raise ValueError("the geometry has no surface or volume")
    if not len(model.mesh.getElementTypes(dimension)):
        model.mesh.generate(dimension)
    grouped = [x for x in model.getEntities(dimension) if len(model.getPhysicalGroupsForEntity(*x))]
    kind = "surface" if dimension == 2 else "volume"
    for entity in grouped or model.getEntities(dimension):
        if not len(model.mesh.getElementTypes(*entity)):
            raise ValueError(f"{kind} {entity[1]} could not be meshed")
    if grouped and (
        omitted := [tag for d, tag in model.getEntities(dimension) if (d, tag) not in grouped]
    ):
        notes.append(f"The {kind}s {omitted} are in no physical group, so they are left out.")
    edges = model.getEntities(1) + (model.getEntities(2) if dimension == 3 else [])
    if any(_is_curved(model, *entity) for entity in edges):
        notes.append("curved")
    for name, value in (("MshFileVersion", 4.1), ("Binary", 1), ("SaveAll", not grouped)):
        gmsh.option.setNumber("Mesh." + name, value)
    gmsh.write(target)
    return notes


def _is_curved(model: Any, dimension: int, tag: int) -> bool:
    import numpy as np

    if model.getType(dimension, tag) in ("Line", "Plane"):
        return False
    points = model.mesh.getNodes(dimension, tag, includeBoundary=True)[1].reshape(-1, 3)
    if len(points) <= dimension + 1:
        return True
    extents = np.linalg.svd(points - points[0], compute_uv=False)
    return bool(extents[dimension] > 1e-9 * extents[0])


def main(source: str, target: str, report: str) -> None:
    """Write the mesh, and a report with either "notes" or an "error"."""
    outcome: dict[str, Any]
    try:
        import gmsh
    except OSError as error:
        outcome = {
            "error": f"Gmsh lacks a system library ({error}). On Debian or Ubuntu: {INSTALL}"
        }
    except ImportError:
        outcome = {"error": "Gmsh is missing: pip install gmsh, or conda install python-gmsh"}
    else:
        try:
            outcome = {"notes": _mesh(gmsh, source, target)}
        except Exception as error:  # Gmsh raises nothing more specific
            outcome = {"error": f"Gmsh: {error}"}
    Path(report).write_text(json.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
