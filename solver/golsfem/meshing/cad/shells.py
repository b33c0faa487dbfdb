"""Find where faces fail to close up, and sew loose faces into solids."""

from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.meshing.cad.signatures import Key

_TOLERANCE = 1e-5  # of the model's extent: edges that are so near to each other are one
_EDGE_SAMPLES = 9


class OpenEdge(NamedTuple):
    """An edge that only the `face` has, and a point (3,) in the `middle` of it."""

    face: int
    middle: Floats


def open_edge(model: Any, faces: list[Key]) -> OpenEdge | None:
    """An edge along which the `faces` are open, if there is one."""
    tolerance = _TOLERANCE * _extent(model)
    for _, curve in model.getBoundary(faces, combined=True, oriented=False) if faces else ():
        points = _samples(model, curve)
        if np.ptp(points, axis=0).max() > tolerance:  # that at a pole is only a point
            owners = {int(tag) for tag in model.getAdjacencies(1, curve)[0]}
            face = next(tag for _, tag in faces if tag in owners)
            return OpenEdge(face, points[_EDGE_SAMPLES // 2].round(9))
    return None


def sew(model: Any) -> None:
    """Make a solid of each closed shell among the faces. Those that are left are sewn too."""
    faces = [tag for _, tag in model.getEntities(2)]
    for shell in _shells(model, faces):
        model.occ.addVolume([model.occ.addSurfaceLoop(shell, sewing=True)])
    model.occ.synchronize()
    unused = [(2, tag) for tag in faces if not len(model.getAdjacencies(2, tag)[0])]
    model.occ.remove(unused, recursive=True)
    model.occ.synchronize()


def _shells(model: Any, faces: list[int]) -> list[list[int]]:
    """Group the `faces` by their common edges.

    Where two solids touch, four faces meet in an edge. A file lists one solid after the other, so
    each edge is paired with the next one that coincides with it.
    """
    tolerance = _TOLERANCE * _extent(model)
    shell_of = {face: [face] for face in faces}
    waiting: list[int] = []
    places = np.zeros((0, 6))
    for face in faces:
        for curve in model.getAdjacencies(2, face)[1]:
            points = _samples(model, curve)
            ends = (points[0] + points[-1]) / 2
            place = np.concatenate([model.occ.getCenterOfMass(1, curve), ends])
            is_closed = np.abs(points[0] - points[-1]).max() <= tolerance
            if np.ptp(points, axis=0).max() <= tolerance:
                continue
            if is_closed:  # two copies of a circle may start anywhere
                place[3:] = place[:3] + model.occ.getMass(1, curve)
            matches = np.flatnonzero(np.abs(places - place).max(axis=1) <= tolerance)
            if len(matches):
                joined = list(dict.fromkeys(shell_of[waiting.pop(matches[-1])] + shell_of[face]))
                shell_of.update(dict.fromkeys(joined, joined))
                places = np.delete(places, matches[-1], axis=0)
            else:
                waiting.append(face)
                places = np.vstack([places, place])
    return [shell for face, shell in shell_of.items() if face == shell[0]]


def _samples(model: Any, curve: int) -> Floats:
    """Points (n, 3) from one end of a curve to the other."""
    low, high = model.getParametrizationBounds(1, curve)
    parameters = np.linspace(low, high, _EDGE_SAMPLES)
    return model.getValue(1, curve, parameters.ravel()).reshape(-1, 3)


def _extent(model: Any) -> float:
    return float(np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0).max())
