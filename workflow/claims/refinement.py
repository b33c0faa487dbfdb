"""Claims on where the meshes refine."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from workflow.analysis.grading import Grading, Point
from workflow.analysis.printed import OMEGA_0, T_0, T_D, T_P
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims

_DENSITY = "cells per area within 0.1, over the mesh's mean"
_PEAK = "mean cell area over that at the point"
_FITTED: dict[str, Sequence[Sequence[Point]]] = {
    "interface": (T_P, T_D),
    "mommer_stevenson": (T_P, T_D),
    "lshape_j3": (OMEGA_0,),
    "lshape_j4": (T_0,),
}
_LSHAPE_FEATURES: dict[str, tuple[str, list[Point]]] = {
    "lshape_j1": ("the Neumann endpoints", [(-1, 1), (1, 1)]),
    "lshape_j2": ("the point (-1, 1)", [(-1, 1)]),
    "lshape_j3": ("the interface around omega_0", []),
    "lshape_j4": ("the vertices (-1/2, -1/2) and (-1, 0) of T_0", list(T_0[1:])),
}


def mesh_claims(run: Run) -> Iterator[Claim]:
    """On the last mesh of the experiment."""
    claims, mesh = Claims(run.name), Grading(run.fields)
    if polygons := _FITTED.get(run.name):
        areas = [sum(np.linalg.det([a, b]) for a, b in pairwise([*x, x[0]])) / 2 for x in polygons]
        gaps = [
            abs(mesh.area_within(x) - abs(area)) for x, area in zip(polygons, areas, strict=True)
        ]
        yield claims.within(
            "fitted",
            "No cell crosses an interface.",
            "area that whole cells leave uncovered",
            max(gaps),
            high=1e-12,
        )
    if run.name == "mommer_stevenson":
        edges = [corners[::2] for corners in (T_P, T_D)]
        yield claims.within(
            "refines_edges",
            "The mesh refines along the inner edges of both T_p and T_d.",
            _DENSITY,
            *map(mesh.density, edges),
            low=2,
        )
        yield claims.within(
            "refines_vertices",
            "The mesh refines at the ends of those edges.",
            _PEAK,
            *(mesh.peak(x) for edge in edges for x in edge),
            low=16,
        )
        primal, adjoint = (run.fields.cell_data[f"eta_{side}"] for side in ("primal", "adjoint"))
        overlap = (primal * adjoint).sum() / np.sqrt((primal**2).sum() * (adjoint**2).sum())
        yield claims.within(
            "local_product",
            "The elementwise products miss much of the global product.",
            "their sum over eta_p eta_d",
            overlap,
            high=0.5,
        )
    if run.name == "boundary_layers":
        sides = list(pairwise([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]))
        middle = mesh.density([(0.5, 0.5)], 0.3)
        yield claims.within(
            "refines_layers",
            "The mesh refines all four layers.",
            "cells per area within 0.1 of each side, over that in the middle",
            *(mesh.density(x) / middle for x in sides),
            low=4,
        )
        meeting = min(mesh.density([x], 0.2) for x in ((0, 0), (1, 1)))
        elsewhere = max(
            mesh.density([x], 0.2) for x in ((1, 0), (0, 1), (0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5))
        )
        yield claims.within(
            "refines_corners",
            "It refines most where two layers meet.",
            "density there, over the largest at the other corners and the midpoints",
            meeting / elsewhere,
            low=1,
        )
    if run.name in _LSHAPE_FEATURES:
        yield claims.within(
            "refines_corner",
            "The mesh refines at the re-entrant corner.",
            _PEAK,
            mesh.peak((0, 0)),
            low=100,
        )
        feature, points = _LSHAPE_FEATURES[run.name]
        yield claims.within(
            "refines_adjoint",
            f"The mesh refines at {feature}.",
            _PEAK if points else _DENSITY,
            *_fineness(mesh, run.name),
            low=4 if points else 1.25,
        )
    if run.name == "lshape_j4":
        # There the interface halves a right angle between Dirichlet sides, and a piecewise linear
        # function meets all conditions.
        statement = (
            "Of the vertices of T_0 that the paper names, (-1, -1) is not singular or refined."
        )
        yield claims.within("third_vertex", statement, _PEAK, mesh.peak(T_0[0]), high=2)._replace(
            kind="remark"
        )


def _fineness(mesh: Grading, name: str) -> list[float]:
    points = _LSHAPE_FEATURES[name][1]
    return [mesh.peak(point) for point in points] or [mesh.density(OMEGA_0[1:])]


def primal_only_claim(run: Run, mesh: Grading) -> Claim:
    """Primal-only marking leaves the adjoint's features coarser than the mesh as a whole."""
    feature, points = _LSHAPE_FEATURES[run.name]
    found = _fineness(mesh, run.name)
    return Claims(run.name).within(
        "primal_only_misses",
        f"A primal-only strategy misses {feature}.",
        _PEAK if points else _DENSITY,
        *found,
        high=1,
    )
