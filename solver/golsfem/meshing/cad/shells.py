"""Find where faces fail to close up, and sew loose faces into solids."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import InputError, place
from golsfem.meshing.cad.signatures import Key
from golsfem.meshing.drawing import model_extent

_TOLERANCE = 1e-5  # of the model's extent: edges that are so near to each other are one
# Faces are sewn with the first of these tolerances that closes them, also as shares of the extent.
_SEWING_TOLERANCES = (1e-6, 1e-5, 1e-4)
_EDGE_SAMPLES = 33


class OpenEdge(NamedTuple):
    """An edge that only the `face` has, and a point (3,) in the `middle` of it."""

    face: int
    middle: Floats

    def distance_to(self, other: "OpenEdge") -> float:
        """That between the two middles."""
        return float(np.linalg.norm(self.middle - other.middle))

    def refusal(self, has_solids: bool) -> InputError:
        """The error for a file with this edge."""
        return InputError(
            f"{'' if has_solids else 'the file has no solid: '}the shell with face {self.face} is "
            f"open along the edge at {place(self.middle.round(9))}, so it bounds no solid. Close "
            "it or delete it in the CAD program. For a 2D section, Merge the file in a .geo script"
        )


def open_edge(model: Any, faces: list[Key]) -> OpenEdge | None:
    """An edge that only one of the `faces` has, if there is one."""
    return next(_open_edges(model, faces, _TOLERANCE * model_extent(model)), None)


def hole(model: Any, faces: list[Key]) -> OpenEdge | None:
    """An `open_edge` that is neither tiny nor beside another, as blends often leave them."""
    tolerance = _SEWING_TOLERANCES[-1] * model_extent(model)
    edges = list(_open_edges(model, faces, tolerance))
    for edge in edges:
        distances = [edge.distance_to(other) for other in edges if other is not edge]
        if min(distances, default=np.inf) > tolerance:
            return edge
    return None


def _open_edges(model: Any, faces: list[Key], least: float) -> Iterator[OpenEdge]:
    """Those that are longer than `least`. That at a pole has no length."""
    for _, curve in model.getBoundary(faces, combined=True, oriented=False) if faces else ():
        points = _samples(model, curve)
        if np.ptp(points, axis=0).max() > least:
            owners = {int(tag) for tag in model.getAdjacencies(1, curve)[0]}
            face = next(tag for _, tag in faces if tag in owners)
            yield OpenEdge(face, _middle(points))


def _middle(points: Floats) -> Floats:
    """The point (3,) halfway along a polyline (n, 3)."""
    lengths = np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))
    return np.array([np.interp(lengths[-1] / 2, lengths, axis) for axis in points.T])


def sew(gmsh: Any, reopen: Callable[[], None], scratch: Path) -> None:
    """Make a model of loose faces into one of the solids that they bound.

    Gmsh sews only whole models. So for each shell, `reopen` makes the model anew, and the solid is
    saved in a file beside `scratch`.
    """
    model = gmsh.model
    occ = model.occ
    extent = model_extent(model)
    faces = [tag for _, tag in model.getEntities(2)]
    shells, unpaired = pair_edges(model, faces)
    # One long edge may meet two short ones, which the pairing misses and the sewing does not.
    with_unpaired = {edge.face for edge in unpaired}
    closed = [shell for shell in shells if with_unpaired.isdisjoint(shell)]
    others = [face for shell in shells if shell not in closed for face in shell]
    files: list[Path] = []
    for shell in filter(None, [*closed, others]):
        reopen()
        occ.remove([(2, tag) for tag in faces if tag not in shell], recursive=True)
        for tolerance in _SEWING_TOLERANCES:
            occ.healShapes([], tolerance * extent, False, False, False, sewFaces=True)
            occ.synchronize()
            edge = open_edge(model, model.getEntities(2))
            if edge is None:
                break
        if edge is not None:
            # Sewing has renumbered the faces.
            nearest = min(unpaired, key=edge.distance_to, default=OpenEdge(shell[0], edge.middle))
            raise nearest.refusal(has_solids=bool(closed))
        if not model.getEntities(3):  # Gmsh makes none of a single face, such as a sphere
            occ.addVolume([occ.addSurfaceLoop([tag for _, tag in model.getEntities(2)])])
            occ.synchronize()
        files.append(scratch.with_suffix(f".{len(files)}.brep"))
        gmsh.write(str(files[-1]))
    gmsh.clear()
    for file in files:
        occ.importShapes(str(file))
    occ.synchronize()


def pair_edges(model: Any, faces: list[int]) -> tuple[list[list[int]], list[OpenEdge]]:
    """Group the `faces` into shells by the edges that coincide, and list the edges that are left.

    Where two solids touch, four faces meet in an edge. A file lists one solid after the other, so
    each edge is paired with the next one that coincides with it.
    """
    tolerance = _TOLERANCE * model_extent(model)
    shell_of = {face: [face] for face in faces}
    waiting: list[OpenEdge] = []
    places = np.zeros((0, 6))
    for face in faces:
        for _, curve in model.getBoundary([(2, face)], combined=False, oriented=False):
            points = _samples(model, curve)
            if np.ptp(points, axis=0).max() <= tolerance:
                continue
            centre = np.array(model.occ.getCenterOfMass(1, curve))
            ends = (points[0] + points[-1]) / 2
            if np.abs(points[0] - points[-1]).max() <= tolerance:
                ends = centre + model.occ.getMass(1, curve)  # copies of a circle may start anywhere
            own = np.concatenate([centre, ends])
            matches = np.flatnonzero(np.abs(places - own).max(axis=1) <= tolerance)
            if len(matches):
                joined = shell_of[waiting.pop(matches[-1]).face] + shell_of[face]
                joined = list(dict.fromkeys(joined))
                shell_of.update(dict.fromkeys(joined, joined))
                places = np.delete(places, matches[-1], axis=0)
            else:
                waiting.append(OpenEdge(face, _middle(points)))
                places = np.vstack([places, own])
    return [shell for face, shell in shell_of.items() if face == min(shell)], waiting


def _samples(model: Any, curve: int) -> Floats:
    """Points (n, 3) from one end of a curve to the other."""
    low, high = model.getParametrizationBounds(1, curve)
    parameters = np.linspace(low, high, _EDGE_SAMPLES)
    return model.getValue(1, curve, parameters.ravel()).reshape(-1, 3)
