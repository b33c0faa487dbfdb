"""Fit the shape of a meshed geometry."""

from typing import Any

import numpy as np

from golsfem.files.msh.record_format import Record, failure
from golsfem.mesh.simplicial import NOT_FITTED
from golsfem.meshing.curving.classification import read_classified_mesh
from golsfem.meshing.curving.untangling import best_fit
from golsfem.meshing.drawing import Drawing
from golsfem.meshing.periodic.sides import PeriodicSides
from golsfem.meshing.request import Request
from golsfem.meshing.watchdog import Watchdog

# A 2D mesh whose z varies by more than this share of its extent is not plane.
_PLANE = 1e-9
# A fit that costs this many times what its aim allows is worth another attempt.
_POOR_COST = 100


def fit_shape(
    gmsh: Any, drawing: Drawing, regions: list[int], request: Request, watchdog: Watchdog
) -> Record:
    """The shape of the entities `regions`; empty if all is straight. This spoils Gmsh's mesh."""
    dimension = drawing.dimension
    classified = read_classified_mesh(PeriodicSides(drawing, request.sides), regions)
    if not len(classified.curved_edges):
        return {}
    heights = classified.points[classified.cells, 2]
    if not classified.volumes.all() or (
        dimension == 2 and np.ptp(heights) > _PLANE * classified.extent
    ):
        return {}  # the mesh is about to be refused
    if request.aim is None:
        return failure(NOT_FITTED)
    fit, cost, _ = best_fit(gmsh, classified, regions, request.aim, watchdog)
    classified = fit.classified
    nodes = classified.cells[fit.cells]
    record: Record = {
        "degree": np.array(fit.element_maps.degree),
        "displacements": fit.element_maps.displacements,
        "gaps": fit.element_maps.gaps,
    }
    if cost > _POOR_COST:
        record["is_poor"] = np.array(True)
    if classified.numbers is not None and not request.is_apart:
        return record | {"curved": classified.numbers[nodes]}
    whole = classified.simplices[dimension]
    facets = classified.simplices[dimension - 1]
    return record | {
        "curved": nodes,
        "points": classified.reference[:, :dimension],
        "cells": np.column_stack([whole.nodes, whole.tags]),
        "facets": np.column_stack([facets.nodes, facets.tags]),
        "merged": classified.merged,
    }
