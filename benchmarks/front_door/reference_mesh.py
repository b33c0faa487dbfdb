"""Netgen's mesh of a section. Its parts are called "cell" or "edge", and their index."""

from itertools import pairwise
from typing import Any

import ngsolve
import numpy as np
from netgen import occ
from scipy.optimize import brentq

from benchmarks.front_door.curves import Arc, Bezier
from benchmarks.front_door.drawing import loops
from benchmarks.front_door.problem import Problem
from benchmarks.front_door.section import Edge, Section


def _split(piece: Bezier | Arc, switches: list[tuple[int, float]]) -> list[Bezier | Arc]:
    """The piece cut wherever a coordinate has the value at which the data jump."""

    def offset(parameter: float, axis: int, value: float) -> float:
        return piece.at(np.array([parameter]))[0, axis] - value

    cuts = [
        brentq(offset, *span, args=switch, xtol=1e-15)
        for switch in switches
        for span in pairwise(np.linspace(0, 1, 24))
        if offset(span[0], *switch) * offset(span[1], *switch) < 0
    ]
    inner = sorted(cut for cut in cuts if 1e-6 < cut < 1 - 1e-6)
    return [piece.part(*span) for span in pairwise([0, *inner, 1])]


def _shape(piece: Bezier | Arc) -> Any:
    if isinstance(piece, Bezier):
        points = [occ.Pnt(x, y, 0) for x, y in piece.controls]
        return occ.Segment(*points) if len(points) == 2 else occ.BezierCurve(points)
    axes = occ.gp_Ax2d(occ.gp_Pnt2d(*piece.centre), occ.gp_Dir2d(1, 0))
    return occ.Ellipse(axes, *piece.radii).Trim(*sorted([piece.start, piece.stop])).Edge()


def graded_mesh(section: Section, problem: Problem, order: int, grading: int, size: float) -> Any:
    """A curved mesh of that order, with `grading` ever smaller layers around each vertex."""
    switches = {
        edge: found
        for name, found in problem.switches.items()
        for edge in section.faces[name].edges
    }
    pieces: dict[Edge, list[Bezier | Arc]] = {
        edge: [
            part for piece in edge.curve.pieces for part in _split(piece, switches.get(edge, []))
        ]
        for edge in section.edges
    }
    faces = []
    for index, cell in enumerate(section.cells):
        (loop,) = loops(
            [side for edge in section.edges for side in edge.sides if side.cell is cell]
        )
        # The first edge orients the face, and Netgen joins only faces that point along z.
        first = [side.edge.level is None and side.sign < 0 for side in loop].index(True)
        loop = loop[first:] + loop[:first]
        ordered = [piece for side in loop for piece in pieces[side.edge][:: -side.sign]]
        faces.append(occ.Face(occ.Wire([_shape(piece) for piece in ordered])))
        faces[-1].name = f"cell{index}"
    shape = occ.Glue(faces)
    owners = [index for index, edge in enumerate(section.edges) for _ in pieces[edge]]
    ends = np.array([piece.at(np.array([0.0, 1.0])) for own in pieces.values() for piece in own])
    for drawn in shape.edges:
        middle = np.array([drawn.start.x + drawn.end.x, drawn.start.y + drawn.end.y]) / 2
        drawn.name = f"edge{owners[np.linalg.norm(ends.mean(axis=1) - middle, axis=1).argmin()]}"
    shape.vertices.hpref = 1
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(maxh=size))
    vertices = np.array([vertex.point for vertex in mesh.vertices])
    if len(np.unique(vertices.round(9), axis=0)) < len(vertices):
        raise RuntimeError("Netgen has not joined the cells")
    mesh.RefineHP(grading, 0.2)
    mesh.Curve(order)
    return mesh
