"""Fit the shape of a meshed geometry."""

from typing import Any

import numpy as np

from golsfem.errors import place
from golsfem.files.fitting.closing import close_gaps
from golsfem.files.fitting.drawing import Drawing
from golsfem.files.fitting.scaffold import read_scaffold
from golsfem.files.fitting.unfolding import unfold
from golsfem.files.record_format import Record, failure
from golsfem.mesh.folds import may_fold


def fit_shape(gmsh: Any, drawing: Drawing, regions: list[int], is_apart: bool) -> Record:
    """The shape of the entities `regions`; empty if all is straight. This spoils Gmsh's mesh.

    If it `is_apart`, the record does not refer to the nodes of the saved mesh.
    """
    dimension = drawing.dimension
    scaffold = read_scaffold(drawing, regions)
    if not len(scaffold.curved_edges):
        return {}
    heights = scaffold.points[scaffold.cells, 2]
    if not scaffold.volumes.all() or (dimension == 2 and np.ptp(heights) > 1e-9 * scaffold.extent):
        return {}  # the mesh is about to be refused
    trial = unfold(gmsh, scaffold, regions)
    scaffold, cells, charts, _ = trial.fit
    if not (folded := np.isinf(trial.distortions)).any():
        scaffold, cells, charts, _ = close_gaps(scaffold)
        folded = may_fold(charts)
    if folded.any():
        vertices = charts.vertices[folded]
        where = vertices[np.ptp(vertices, axis=1).max(axis=1).argmin()].mean(axis=0)
        return failure(
            f"curved cells fold near {place(where)}, even on a finer mesh. Curves or surfaces may "
            "touch there, as at a cusp, or come very close"
        )
    nodes = scaffold.cells[cells]
    record: Record = {
        "degree": np.array(charts.degree),
        "displacements": charts.displacements,
        "gaps": charts.gaps,
    }
    if scaffold.numbers is not None and not is_apart:
        return record | {"curved": scaffold.numbers[nodes]}
    whole, facets = scaffold.simplices[dimension], scaffold.simplices[dimension - 1]
    return record | {
        "curved": nodes,
        "points": scaffold.points[:, :dimension],
        "cells": np.column_stack([whole.nodes, whole.tags]),
        "facets": np.column_stack([facets.nodes, facets.tags]),
        "merged": scaffold.merged,
    }
