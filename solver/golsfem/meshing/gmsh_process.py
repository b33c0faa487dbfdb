"""Mesh a script or a CAD file: `python gmsh_process.py IN OUT.msh REPORT.json REQUEST`.

This runs as a process of its own, so that a script which prints, exits or crashes harms nothing.
Gmsh's log goes to the standard streams. The process ends when its standard input is closed.
The file REQUEST holds a pickled `Request`. For a forecast nothing is saved, and the report
foretells the number of "cells".
"""

import json
import os
import pickle
import sys
from pathlib import Path
from threading import Thread
from typing import Any

INSTALL = (
    "sudo apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
)
_PARTLY_MOVED = "the script moves a part of its mesh off the geometry, which has no shape for it"
# Gmsh's codes for General.Verbosity: the least that shows warnings, and that of its usual log.
_WARNINGS_VERBOSITY = 2
_USUAL_VERBOSITY = 5
# Gmsh's code for General.AbortOnError with which an error raises an exception.
_RAISE_ON_ERROR = 2


def _run_script(gmsh: Any, source: str) -> None:
    from golsfem.meshing.request import SCRIPT_END

    if SCRIPT_END.encode() not in Path(source).read_bytes():
        gmsh.open(source)
    else:
        gmsh.model.setFileName(source)
        try:
            gmsh.merge(source)  # an error in `open` would leave Gmsh locked
        except Exception as error:
            if str(error) != SCRIPT_END:
                raise
        options = source + ".opt"
        if Path(options).is_file():  # as `open` would
            gmsh.merge(options)
    # A script can keep Gmsh from printing its errors, and from stopping at them.
    hidden_error = gmsh.logger.getLastError()
    if hidden_error not in ("", SCRIPT_END):
        raise RuntimeError(hidden_error)
    gmsh.option.setNumber("General.AbortOnError", _RAISE_ON_ERROR)


def _open(gmsh: Any, source: str, output: str, request: Any) -> Any:
    """Returns the entities of a CAD file as it was opened, and None for a script.

    Any temporary file goes beside the file `output`.
    """
    from golsfem.meshing.geo_constants import check_kept, gmsh_arguments
    from golsfem.meshing.request import is_cad

    gmsh.initialize(gmsh_arguments(request.constants), readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.NumThreads", 1)
    if is_cad(Path(source)):
        from golsfem.meshing.cad.part import open_part

        return open_part(gmsh, Path(source), Path(output).with_suffix(".part"))
    _run_script(gmsh, source)
    check_kept(gmsh, request.constants)
    option = gmsh.option
    verbosity = option.getNumber("General.Verbosity")
    was_silenced = verbosity < _WARNINGS_VERBOSITY or not option.getNumber("General.Terminal")
    # The log must be whole and in order, whatever the script has set.
    option.setNumber("General.Terminal", 1)
    option.setNumber("General.Verbosity", _USUAL_VERBOSITY)
    option.setNumber("General.NumThreads", 1)
    if gmsh.model.getNumberOfPartitions():  # by a plugin, or in a mesh that was merged
        gmsh.model.mesh.unpartition()
    if was_silenced:
        gmsh.model.geo.synchronize()  # repeats the warnings on physical groups, for either kernel
    return None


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


def _drawing(gmsh: Any, transform: Any) -> Any:
    """The `Drawing` of a geometry whose mesh is saved after this `transform` (4, 4)."""
    from golsfem.meshing.drawing import Drawing

    placement = transform.copy()
    placement[:3] *= gmsh.option.getNumber("Mesh.ScalingFactor")  # Gmsh applies it as it saves
    return Drawing(gmsh.model, gmsh.model.getDimension(), placement)


def _match_sides(gmsh: Any, transform: Any, request: Any) -> None:
    """Replace the mesh by one whose periodic sides match, unless the script has edited it."""
    from golsfem.meshing.kinks import find_kinks
    from golsfem.meshing.periodic.generation import generate_matching
    from golsfem.meshing.periodic.sides import PeriodicSides
    from golsfem.meshing.remeshing import ask_for_simplices
    from golsfem.meshing.script_mesh import is_edited, move_mesh

    model = gmsh.model
    if is_edited(model):
        return
    move_mesh(model, transform, inverse=True)
    sides = PeriodicSides(_drawing(gmsh, transform), request.sides)
    if sides.pairs:
        ask_for_simplices(gmsh)
        model.mesh.clear()
        generate_matching(sides, find_kinks(model))
    move_mesh(model, transform)


def _mesh(gmsh: Any, source: str, target: str, request: Any) -> tuple[dict[str, Any], Any]:
    """Save the mesh. Returns the report, and the `Drawing` of the geometry if the mesh is on it."""
    import numpy as np

    from golsfem.meshing.cad.sizing import mesh_part
    from golsfem.meshing.catalogue import bare_catalogue, catalogue
    from golsfem.meshing.pinches import PINCHED, pinched_surfaces
    from golsfem.meshing.script_mesh import complete_mesh, move_mesh
    from golsfem.meshing.survey import survey

    originals = _open(gmsh, source, target, request)
    model = gmsh.model
    dimension = _check_dimension(model)
    if request.per_turn > gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"):
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", request.per_turn)
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
    transform: Any = np.eye(4)
    notes: list[str] = []
    if originals:
        mesh_part(gmsh)
    else:
        was_meshed = bool(len(model.mesh.getElementTypes(2)))
        transform, notes = complete_mesh(gmsh)
        may_retry = dimension == 3 and not (was_meshed or request.per_turn)
        if may_retry and pinched_surfaces(model):
            return {"failure": PINCHED}, None
    if request.differ and transform is not None:
        _match_sides(gmsh, transform, request)
    members = [
        (group_dimension, group, int(tag))
        for group_dimension, group in model.getPhysicalGroups()
        for tag in model.getEntitiesForPhysicalGroup(group_dimension, group)
    ]
    grouped = {tag for group_dimension, _, tag in members if group_dimension == dimension}
    entities = [tag for _, tag in model.getEntities(dimension)]
    regions = sorted(grouped) or entities
    for tag in regions:
        if not len(model.mesh.getElementTypes(dimension, tag)):
            kind = "surface" if dimension == 2 else "volume"
            cure = "if it is thin, try a smaller mesh size there"
            return {"failure": f"{kind} {tag} could not be meshed; {cure}"}, None
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.option.setNumber("Mesh.SaveAll", request.lists_entities or not grouped)
    gmsh.write(target)
    cell_types = model.mesh.getElementTypes(dimension)
    report = {
        "dimension": dimension,
        "cells": sum(len(model.mesh.getElementsByType(kind)[0]) for kind in cell_types),
        "members": members,
        "ungrouped": [tag for tag in entities if tag not in grouped],
        "regions": regions,
        "notes": notes,
    }
    gmsh.option.setNumber("General.Terminal", 0)  # the log is about the user's own mesh
    if transform is None:
        if request.lists_entities:
            report["catalogue"] = bare_catalogue(model, regions)
        return report | {"no_shape": _PARTLY_MOVED}, None
    move_mesh(model, transform, inverse=True)
    drawing = _drawing(gmsh, transform)
    if request.lists_entities or originals:
        report["catalogue"] = catalogue(drawing, regions, originals)
    if drawing.has_curves:
        # The report is written before the fit, so it holds what to say if no shape follows.
        report["no_shape"] = "Gmsh crashed while the curves were followed"
        report["undrawn"] = drawing.undrawn[dimension - 1]
    return report | {"survey": survey(gmsh, drawing, regions)}, drawing


def _forecast(gmsh: Any, source: str, report: str, request: Any) -> dict[str, Any]:
    from golsfem.meshing.gmsh_forecast import forecast_cells

    _open(gmsh, source, report, request)
    return {"cells": forecast_cells(gmsh)}


def _fit(gmsh: Any, drawing: Any, regions: list[int], request: Any, target: str) -> bytes:
    """The record of the curved shape. Straight geometries do not pay for these imports."""
    from golsfem.files.msh.record_format import encode, failure
    from golsfem.meshing.curving.shape import fit_shape
    from golsfem.meshing.watchdog import Watchdog

    watchdog = Watchdog(Path(target).with_name("stalled"), request.most_meshes)
    try:
        return encode(fit_shape(gmsh, drawing, regions, request, watchdog))
    except Exception as error:  # the polygon is still of use
        return encode(failure(f"the curves could not be followed ({error})"))


def _end_with_parent() -> None:
    """End this process once its standard input closes, as it does even if the parent is killed."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a script's question must not wait on it

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def main(source: str, target: str, report: str, request_file: str) -> None:
    """Write the mesh, and a report of the geometry, of Gmsh's "failure" or of another "error".

    The file "shape", beside the mesh, comes last, so that a crash in the fit loses nothing else.
    """
    _end_with_parent()
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from golsfem.errors import InputError
    from golsfem.meshing.request import SCRIPT_END

    request = pickle.loads(Path(request_file).read_bytes())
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
            if request.is_forecast:
                outcome = _forecast(gmsh, source, report, request)
            else:
                outcome, drawing = _mesh(gmsh, source, target, request)
        except InputError as error:
            outcome = {"error": error.cause, "key": error.key}
        except MemoryError:
            outcome = {"failure": "out of memory"}
        except Exception as error:  # Gmsh raises nothing more specific
            # Gmsh has words for its own errors, and none for a failed allocation.
            is_wordless = str(error) in ("", SCRIPT_END)
            outcome = {"failure": "out of memory" if is_wordless else str(error)}
    Path(report).write_text(json.dumps(outcome))
    if drawing is not None and drawing.has_curves:
        record = _fit(gmsh, drawing, outcome["regions"], request, target)
        Path(target).with_name("shape").write_bytes(record)


if __name__ == "__main__":
    main(*sys.argv[1:])
