"""Mesh a .geo file: `python gmsh_process.py IN.geo OUT.msh REPORT.json [PER_TURN [apart]]`.

This runs as a process of its own, so that a script which prints, exits or crashes harms nothing.
Gmsh's log goes to the standard streams. The process ends when its standard input is closed.
Curves get at least PER_TURN edges for each full turn. With "forecast" in place of that number,
nothing is saved, and the report foretells the number of "cells". With "apart", the record of the
shape holds its own mesh, and so can go with another file of the same geometry.
"""

import json
import os
import sys
from pathlib import Path
from threading import Thread
from typing import Any

INSTALL = (
    "sudo apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
)
APART = "apart"
SCRIPT_END = "golsfem: the script ends here"  # the error that stands for a script's Exit
_PARTLY_MOVED = "the script moves a part of its mesh off the geometry, which has no shape for it"


def _run_script(gmsh: Any, source: str) -> None:
    if SCRIPT_END.encode() not in Path(source).read_bytes():
        gmsh.open(source)
    else:
        gmsh.model.setFileName(source)
        try:
            gmsh.merge(source)  # an error in `open` would leave Gmsh locked
        except Exception as error:
            if str(error) != SCRIPT_END:
                raise
        if Path(options := source + ".opt").is_file():  # as `open` would
            gmsh.merge(options)
    # A script can keep Gmsh from printing its errors, and from stopping at them.
    if (hidden := gmsh.logger.getLastError()) not in ("", SCRIPT_END):
        raise RuntimeError(hidden)
    gmsh.option.setNumber("General.AbortOnError", 2)


def _open(gmsh: Any, source: str) -> None:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.NumThreads", 1)
    _run_script(gmsh, source)
    option = gmsh.option
    was_silenced = option.getNumber("General.Verbosity") < 2 or not option.getNumber(
        "General.Terminal"
    )
    # The log must be whole and in order, whatever the script has set.
    for name, value in (("Terminal", 1), ("Verbosity", 5), ("NumThreads", 1)):
        option.setNumber("General." + name, value)
    if gmsh.model.getNumberOfPartitions():  # by a plugin, or in a mesh that was merged
        gmsh.model.mesh.unpartition()
    if was_silenced:
        gmsh.model.geo.synchronize()  # repeats the warnings on physical groups, for either kernel


def _check_dimension(model: Any) -> int:
    from golsfem.errors import InputError

    dimension: int = model.getDimension()
    if dimension < 2:
        cause = "the geometry has no surface or volume"
        if dimension == 1:
            cause += (
                ", so its mesh is one-dimensional. Add a Plane Surface; golsfem solves in 2D and "
                "3D, so model a 1D problem as a strip"
            )
        raise InputError(cause)
    return dimension


def _mesh(gmsh: Any, source: str, target: str, per_turn: int) -> tuple[dict[str, Any], Any]:
    """Save the mesh. Returns the report, and the `Drawing` of the geometry if the mesh is on it."""
    from golsfem.files.fitting.drawing import Drawing
    from golsfem.files.fitting.script_mesh import complete_mesh, move_mesh
    from golsfem.files.fitting.survey import survey

    _open(gmsh, source)
    model = gmsh.model
    dimension = _check_dimension(model)
    if per_turn > gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"):
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", per_turn)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
    transform, notes = complete_mesh(gmsh)
    members = [
        (d, group, int(tag))
        for d, group in model.getPhysicalGroups()
        for tag in model.getEntitiesForPhysicalGroup(d, group)
    ]
    grouped = {tag for d, _, tag in members if d == dimension}
    shapes = [tag for _, tag in model.getEntities(dimension)]
    regions = sorted(grouped) or shapes
    for tag in regions:
        if not len(model.mesh.getElementTypes(dimension, tag)):
            kind = "surface" if dimension == 2 else "volume"
            return {"failure": f"{kind} {tag} could not be meshed"}, None
    for name, value in (("MshFileVersion", 4.1), ("Binary", 1), ("SaveAll", not grouped)):
        gmsh.option.setNumber("Mesh." + name, value)
    gmsh.write(target)
    codes = model.mesh.getElementTypes(dimension)
    report = {
        "dimension": dimension,
        "cells": sum(len(model.mesh.getElementsByType(code)[0]) for code in codes),
        "members": members,
        "ungrouped": [tag for tag in shapes if tag not in grouped],
        "regions": regions,
        "notes": notes,
    }
    if transform is None:
        return report | {"no_shape": _PARTLY_MOVED}, None
    gmsh.option.setNumber("General.Terminal", 0)  # the log is about the user's own mesh
    move_mesh(model, transform, inverse=True)
    placement = transform.copy()
    placement[:3] *= gmsh.option.getNumber("Mesh.ScalingFactor")  # Gmsh applies it as it saves
    drawing = Drawing(model, dimension, placement)
    if drawing.has_curves:
        report["no_shape"] = "Gmsh crashed while the curves were followed"
        report["undrawn"] = drawing.undrawn[dimension - 1]
    return report | {"survey": survey(gmsh, drawing, regions)}, drawing


def _forecast(gmsh: Any, source: str) -> dict[str, Any]:
    from golsfem.files.gmsh_forecast import forecast_cells

    _open(gmsh, source)
    return {"cells": forecast_cells(gmsh)}


def _fit(gmsh: Any, drawing: Any, regions: list[int], is_apart: bool) -> bytes:
    """The record of the curved shape. Straight geometries do not pay for these imports."""
    from golsfem.files.fitting.shape import fit_shape
    from golsfem.files.record_format import encode, failure

    try:
        return encode(fit_shape(gmsh, drawing, regions, is_apart))
    except Exception as error:  # the polygon is still of use
        return encode(failure(f"the curves could not be followed ({error})"))


def _end_with_parent() -> None:
    """Even a parent that is killed closes its end of the standard input."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a script's question must not wait on it

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def main(source: str, target: str, report: str, per_turn: str = "0", mode: str = "") -> None:
    """Write the mesh, and a report: on the geometry, or of Gmsh's "failure" or another "error".

    The file "shape", beside the mesh, comes last, so that a crash in the fit loses nothing else.
    """
    _end_with_parent()
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from golsfem.errors import InputError

    outcome: dict[str, Any]
    drawing = None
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
            if per_turn == "forecast":
                outcome = _forecast(gmsh, source)
            else:
                outcome, drawing = _mesh(gmsh, source, target, int(per_turn))
        except InputError as error:
            outcome = {"error": error.cause}
        except MemoryError:
            outcome = {"failure": "out of memory"}
        except Exception as error:  # Gmsh raises nothing more specific
            # Gmsh has words for its own errors, and none for a failed allocation.
            is_wordless = str(error) in ("", SCRIPT_END)
            outcome = {"failure": "out of memory" if is_wordless else str(error)}
    Path(report).write_text(json.dumps(outcome))
    if drawing is not None and drawing.has_curves:
        record = _fit(gmsh, drawing, outcome["regions"], mode == APART)
        Path(target).with_name("shape").write_bytes(record)


if __name__ == "__main__":
    main(*sys.argv[1:])
