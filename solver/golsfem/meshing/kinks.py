"""Give each kink of a curve a node. Gmsh's own mesh cuts the corners of a polyline."""

from collections.abc import Collection
from fractions import Fraction
from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.meshing.drawing import POLYLINE_SAMPLES, element_nodes, is_drawn

SMOOTH_TYPES = ("Circle", "Ellipse", "Parabola", "Hyperbola")
_SAMPLES = 256  # stretches of a curve other than a polyline; each can yield only one kink
# The direction of a curve is that of a chord over this share of its parameter's range.
_CHORD = 1e-7
_RESOLUTION = 8 * _CHORD  # chords cannot place a kink much better, nor tell two closer ones apart
# A smooth curve's turn halves with the stretch. One that falls by this factor is no kink.
_SMOOTH_DECAY = 8
# A lesser kink is left to the fit, which counts it in the gap.
_LEAST_TURN = 1e-5
_SAME_PLACE = 1e-14  # of the largest coordinate: a node at a kink is off by rounding alone
_FRACTION_TOLERANCE = 1e-9  # a kink this near to a simple fraction of the range lies exactly there
_TINY = 1e-300  # keeps a denominator from zero
# Gmsh's element types
_LINE = 1
_QUADRILATERAL = 3


def find_kinks(model: Any) -> dict[int, Floats]:
    """The ascending parameters of the kinks, for each curve that has any."""
    found = {}
    for _, tag in model.getEntities(1):
        if is_drawn(model, 1, tag) and model.getType(1, tag) not in SMOOTH_TYPES:
            kinks = _Curve(model, tag).kinks()
            if len(kinks):
                found[tag] = kinks
    return found


def misses_a_kink(model: Any, kinks: dict[int, Floats], transform: Floats) -> bool:
    """Whether the present mesh, which was moved by `transform` (4, 4), lacks a node at a kink."""
    for tag, parameters in kinks.items():
        numbers = element_nodes(model, 1, tag)  # some may belong to a curve that it is merged with
        nodes = np.reshape([model.mesh.getNode(number)[0] for number in numbers], (-1, 3))
        corners = model.getValue(1, tag, parameters).reshape(-1, 1, 3)
        corners = corners @ transform[:3, :3].T + transform[:3, 3]
        distances = np.abs(corners - nodes).max(axis=2).min(axis=1, initial=np.inf)
        if distances.max() > _SAME_PLACE * np.abs(corners).max():
            return True
    return False


def generate(
    model: Any, dimension: int, kinks: dict[int, Floats], grids: Collection[int] = ()
) -> None:
    """Mesh a model that has no mesh yet, with a node at each of the `kinks`.

    The surfaces `grids` are meshed as ruled ones are.
    """
    if kinks:
        mesh_curves(model, kinks)
        follow_creases(model, kinks, grids)
    model.mesh.generate(dimension)


def mesh_curves(model: Any, kinks: dict[int, Floats]) -> None:
    """Mesh all curves, with a node at each of the `kinks`."""
    model.mesh.generate(1)
    model.mesh.setOrder(1)
    for tag, parameters in kinks.items():
        _mesh_through(model, tag, parameters)


def follow_creases(model: Any, kinks: dict[int, Floats], others: Collection[int]) -> None:
    """Mesh the ruled surfaces at the `kinks`, and those `others`, along their rulings.

    That needs opposite sides with equally many edges. One that is extruded in layers is such a grid
    already, and must keep the faces of its volume's cells. Only a trial mesh tells which those are.
    """
    beside = {tag for curve in kinks for tag in model.getAdjacencies(1, curve)[0]}
    surfaces = {*(tag for tag in beside if model.getType(2, tag) == "Surface"), *others}
    candidates = {tag: _grid_along_rulings(model, tag) for tag in surfaces}
    grids = {tag: grid for tag, grid in candidates.items() if grid}
    if not grids:
        return
    model.mesh.generate(2)
    for tag, (rows, columns) in grids.items():
        if len(model.mesh.getElementsByType(_QUADRILATERAL, tag)[0]) != rows * columns:
            model.mesh.setTransfiniteSurface(tag)
    model.mesh.clear(model.getEntities(2))


def _grid_along_rulings(model: Any, tag: int) -> tuple[int, int] | None:
    """The numbers of edges on two adjacent sides, if the surface can take a grid."""
    sides = model.getBoundary([(2, tag)], combined=False, oriented=False)
    counts = [len(model.mesh.getElementsByType(_LINE, side)[0]) for _, side in sides]
    return (counts[0], counts[1]) if len(counts) == 4 and counts[:2] == counts[2:] else None


def _mesh_through(model: Any, tag: int, kinks: Floats) -> None:
    """Move the curve's nearest node to each kink, or add one.

    Moving keeps the number of nodes, on which a transfinite surface depends.
    """
    parameters = np.sort(model.mesh.getNodes(1, tag)[2])
    if len(parameters):
        parameters = np.delete(parameters, np.abs(parameters - kinks[:, None]).argmin(axis=1))
    set_nodes(model, tag, np.union1d(parameters, kinks))


def set_nodes(model: Any, tag: int, parameters: Floats) -> None:
    """Give a meshed curve its inner nodes at the ascending `parameters`."""
    edges = model.mesh.getElementsByType(_LINE, tag)[1]
    if not len(edges):
        return
    numbers = model.mesh.getMaxNodeTag() + 1 + np.arange(len(parameters), dtype=np.uint64)
    chain = np.concatenate([edges[:1], numbers, edges[-1:]])
    model.mesh.clear([(1, tag)])
    model.mesh.addNodes(1, tag, numbers, model.getValue(1, tag, parameters), parameters)
    model.mesh.addElementsByType(tag, _LINE, [], np.column_stack([chain[:-1], chain[1:]]).ravel())


class _Curve:
    """One curve of the model, over the share t in [0, 1] of its parameter's range."""

    def __init__(self, model: Any, tag: int) -> None:
        self._model = model
        self._tag = tag
        self._low, self._high = np.ravel(model.getParametrizationBounds(1, tag)).tolist()
        self._is_line = model.getType(1, tag) == "Line"

    def kinks(self) -> Floats:
        """The parameters (n,) at which the direction jumps.

        Each stretch is halved towards its larger turn. A turn that does not shrink is a kink.
        """
        if self._is_line and (self._low, self._high) != (0, 1):
            return np.zeros(0)
        count = POLYLINE_SAMPLES if self._is_line else _SAMPLES
        inner = (np.arange(count) + np.sqrt(0.2)) / count  # kinks tend to lie at simple fractions
        shares = np.concatenate([[4 * _CHORD], inner, [1 - 4 * _CHORD]])
        starts = shares[:-1]
        ends = shares[1:]
        turns = np.linalg.norm(np.diff(self._directions(shares), axis=0), axis=1)
        least = np.maximum(turns / _SMOOTH_DECAY, _LEAST_TURN)
        while (turns > least).any():
            kept = turns > least
            starts = starts[kept]
            ends = ends[kept]
            least = least[kept]
            if (ends - starts).max() < _RESOLUTION:
                return self._meeting_points(starts - _CHORD, ends + _CHORD)
            middles = (starts + ends) / 2
            directions = np.array([self._directions(t) for t in (starts, middles, ends)])
            halves = np.linalg.norm(np.diff(directions, axis=0), axis=2)
            starts = np.where(halves[0] >= halves[1], starts, middles)
            ends = np.where(halves[0] >= halves[1], middles, ends)
            turns = halves.max(axis=0)
        return np.zeros(0)

    def _points(self, shares: Floats) -> Floats:
        parameters = self._low + shares * (self._high - self._low)
        return self._model.getValue(1, self._tag, parameters).reshape(-1, 3)

    def _velocities(self, shares: Floats) -> Floats:
        return (self._points(shares + _CHORD) - self._points(shares - _CHORD)) / (2 * _CHORD)

    def _directions(self, shares: Floats) -> Floats:
        velocities = self._velocities(shares)
        return velocities / (np.linalg.norm(velocities, axis=1, keepdims=True) + _TINY)

    def _meeting_points(self, before: Floats, after: Floats) -> Floats:
        """The parameters at which the tangents from `before` and from `after` each kink meet."""
        incoming = self._velocities(before - _CHORD)
        outgoing = self._velocities(after + _CHORD)
        offsets = self._points(after) - self._points(before) - (after - before)[:, None] * outgoing
        changes = incoming - outgoing
        shares = before + (offsets * changes).sum(axis=1) / ((changes**2).sum(axis=1) + _TINY)
        shares = shares[(before <= shares) & (shares <= after)]
        simple = np.array([float(Fraction(t).limit_denominator(POLYLINE_SAMPLES)) for t in shares])
        shares = np.where(np.abs(simple - shares) < _FRACTION_TOLERANCE, simple, shares)
        shares = shares[np.diff(shares, prepend=0) > _RESOLUTION]
        return self._low + shares * (self._high - self._low)
