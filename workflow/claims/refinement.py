"""Claims on where the meshes refine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from workflow.analysis.grading import Grading, Point
from workflow.analysis.printed import OMEGA_0, T_0, T_D, T_P
from workflow.analysis.runs import Results, Run
from workflow.claims.claim import Claim, Claims, Finding, within

_DENSITY = "cells per area within 0.1, over the mesh's mean"
_PEAK = "mean cell area over that at the point"
_INNER_EDGES = [corners[::2] for corners in (T_P, T_D)]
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
    claims = Claims.of(run.name)
    if run.name in _FITTED:
        yield claims.check("fitted", _is_fitted, run)
    if run.name == "mommer_stevenson":
        yield claims.check("refines_edges", _refines_edges, run)
        yield claims.check("refines_vertices", _refines_vertices, run)
        yield claims.check("local_product", _local_product, run)
    if run.name == "boundary_layers":
        yield claims.check("refines_layers", _refines_layers, run)
        yield claims.check("refines_corners", _refines_where_layers_meet, run)
    if run.name in _LSHAPE_FEATURES:
        yield claims.check("refines_corner", _refines_corner, run)
        yield claims.check("refines_adjoint", _refines_for_the_adjoint, run)
    if run.name == "lshape_j4":
        yield replace(claims, kind="remark").check("third_vertex", _third_vertex, run)


def primal_only_claim(results: Results, name: str) -> Claim:
    """Primal-only marking leaves the adjoint's features coarser than the mesh as a whole."""
    return Claims.of(name).check("primal_only_misses", _primal_only_misses, results, name)


def _is_fitted(run: Run) -> Finding:
    gaps = []
    for polygon in _FITTED[run.name]:
        area = sum(np.linalg.det(edge) for edge in pairwise([*polygon, polygon[0]])) / 2
        gaps.append(abs(run.grading.area_within(polygon) - abs(area)))
    quantity = "area that whole cells leave uncovered"
    return within("No cell crosses an interface.", quantity, max(gaps), high=1e-12)


def _refines_edges(run: Run) -> Finding:
    statement = "The mesh refines along the inner edges of both T_p and T_d."
    return within(statement, _DENSITY, *map(run.grading.density, _INNER_EDGES), low=2)


def _refines_vertices(run: Run) -> Finding:
    peaks = (run.grading.peak(end) for edge in _INNER_EDGES for end in edge)
    return within("The mesh refines at the ends of those edges.", _PEAK, *peaks, low=16)


def _local_product(run: Run) -> Finding:
    primal = run.fields.cell_data["eta_primal"]
    adjoint = run.fields.cell_data["eta_adjoint"]
    overlap = (primal * adjoint).sum() / np.sqrt((primal**2).sum() * (adjoint**2).sum())
    statement = "The elementwise products miss much of the global product."
    return within(statement, "their sum over eta_p eta_d", overlap, high=0.5)


def _refines_layers(run: Run) -> Finding:
    sides = pairwise([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    middle = run.grading.density([(0.5, 0.5)], 0.3)
    return within(
        "The mesh refines all four layers.",
        "cells per area within 0.1 of each side, over that in the middle",
        *(run.grading.density(side) / middle for side in sides),
        low=4,
    )


def _refines_where_layers_meet(run: Run) -> Finding:
    others = ((1, 0), (0, 1), (0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5))
    meeting = min(run.grading.density([point], 0.2) for point in ((0, 0), (1, 1)))
    elsewhere = max(run.grading.density([point], 0.2) for point in others)
    return within(
        "It refines most where two layers meet.",
        "density there, over the largest at the other corners and the midpoints",
        meeting / elsewhere,
        low=1,
    )


def _refines_corner(run: Run) -> Finding:
    statement = "The mesh refines at the re-entrant corner."
    return within(statement, _PEAK, run.grading.peak((0, 0)), low=100)


def _refines_for_the_adjoint(run: Run) -> Finding:
    feature, points = _LSHAPE_FEATURES[run.name]
    return within(
        f"The mesh refines at {feature}.",
        _PEAK if points else _DENSITY,
        *_fineness(run.grading, points),
        low=4 if points else 1.25,
    )


def _third_vertex(run: Run) -> Finding:
    """There the interface halves a right angle between Dirichlet sides.

    So a piecewise linear function meets all conditions.
    """
    statement = "Of the vertices of T_0 that the paper names, (-1, -1) is not singular or refined."
    return within(statement, _PEAK, run.grading.peak(T_0[0]), high=2)


def _primal_only_misses(results: Results, name: str) -> Finding:
    feature, points = _LSHAPE_FEATURES[name]
    return within(
        f"A primal-only strategy misses {feature}.",
        _PEAK if points else _DENSITY,
        *_fineness(Grading(results.primal_only_lshape), points),
        high=1,
    )


def _fineness(mesh: Grading, points: Sequence[Point]) -> list[float]:
    """At each of the `points`, or if there are none, along the interface around omega_0."""
    return [mesh.peak(point) for point in points] or [mesh.density(OMEGA_0[1:])]
