"""Fit the shape of a meshed geometry."""

from typing import Any

import numpy as np

from golsfem.errors import place
from golsfem.files.msh.record_format import Record, failure
from golsfem.mesh.curved.folds import may_fold
from golsfem.meshing.curving.classified_mesh import read_classified_mesh
from golsfem.meshing.curving.closing import close_gaps
from golsfem.meshing.curving.untangling import untangle
from golsfem.meshing.drawing import Drawing
from golsfem.meshing.request import NOT_FITTED, Request

# A 2D mesh whose z varies by more than this share of its extent is not plane.
_PLANE = 1e-9


def fit_shape(gmsh: Any, drawing: Drawing, regions: list[int], request: Request) -> Record:
    """The shape of the entities `regions`; empty if all is straight. This spoils Gmsh's mesh."""
    dimension = drawing.dimension
    classified = read_classified_mesh(drawing, regions)
    if not len(classified.curved_edges):
        return {}
    heights = classified.points[classified.cells, 2]
    if not classified.volumes.all() or (
        dimension == 2 and np.ptp(heights) > _PLANE * classified.extent
    ):
        return {}  # the mesh is about to be refused
    if request.accuracy is None:
        return failure(NOT_FITTED)
    trial = untangle(gmsh, classified, regions)
    classified, cells, element_maps, _ = trial.fit
    accuracy = request.accuracy if dimension == 3 else 0.0  # in 2D the closest fit is as cheap
    if not (folded := np.isinf(trial.distortions)).any():
        classified, cells, element_maps, _ = close_gaps(classified, accuracy)
        folded = may_fold(element_maps)
    if folded.any():
        vertices = element_maps.vertices[folded]
        where = vertices[np.ptp(vertices, axis=1).max(axis=1).argmin()].mean(axis=0)
        return failure(
            f"curved cells fold near {place(where)}, even on a finer mesh. Curves or surfaces may "
            "touch there, as at a cusp, or come very close"
        )
    nodes = classified.cells[cells]
    record: Record = {
        "degree": np.array(element_maps.degree),
        "displacements": element_maps.displacements,
        "gaps": element_maps.gaps,
    }
    if classified.numbers is not None and not request.is_apart:
        return record | {"curved": classified.numbers[nodes]}
    whole = classified.simplices[dimension]
    facets = classified.simplices[dimension - 1]
    return record | {
        "curved": nodes,
        "points": classified.points[:, :dimension],
        "cells": np.column_stack([whole.nodes, whole.tags]),
        "facets": np.column_stack([facets.nodes, facets.tags]),
        "merged": classified.merged,
    }
