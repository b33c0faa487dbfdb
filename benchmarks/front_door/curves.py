"""Plane curves as Gmsh defines them, evaluated without it. Parameters run from 0 to 1."""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.interpolate import BSpline

from benchmarks.front_door.formulas import Array


def _bernstein(degree: int, parameters: Array) -> Array:
    """The Bernstein polynomials, (n, degree + 1)."""
    orders = np.arange(degree + 1)
    column = parameters[:, None]
    binomials = [comb(degree, order) for order in range(degree + 1)]
    return binomials * column**orders * (1 - column) ** (degree - orders)


@dataclass(frozen=True, eq=False)
class Bezier:
    """A polynomial piece with the control points (degree + 1, 2)."""

    controls: Array

    @classmethod
    def through(
        cls, polynomial: Callable[[Array], Array], degree: int, start: float, stop: float
    ) -> "Bezier":
        """The piece of a polynomial curve between two of its parameters."""
        nodes = np.linspace(0, 1, degree + 1)
        points = polynomial(start + (stop - start) * nodes)
        return cls(np.asarray(np.linalg.solve(_bernstein(degree, nodes), points), float))

    def at(self, parameters: Array) -> Array:
        """The points, (n, 2)."""
        return _bernstein(len(self.controls) - 1, parameters) @ self.controls

    def tangent(self, parameters: Array) -> Array:
        """The derivatives, (n, 2)."""
        degree = len(self.controls) - 1
        return degree * _bernstein(degree - 1, parameters) @ np.diff(self.controls, axis=0)

    def part(self, start: float, stop: float) -> "Bezier":
        """The piece between two parameters."""
        return Bezier.through(self.at, len(self.controls) - 1, start, stop)


@dataclass(frozen=True, eq=False)
class Arc:
    """`centre + radii * (cos(angle), sin(angle))`, for angles from `start` to `stop`."""

    centre: Array
    radii: Array
    start: float
    stop: float

    def at(self, parameters: Array) -> Array:
        """The points, (n, 2)."""
        angles = self.start + (self.stop - self.start) * parameters
        return self.centre + self.radii * np.column_stack([np.cos(angles), np.sin(angles)])

    def tangent(self, parameters: Array) -> Array:
        """The derivatives, (n, 2)."""
        turn = self.stop - self.start
        angles = self.start + turn * parameters
        return turn * self.radii * np.column_stack([-np.sin(angles), np.cos(angles)])

    def part(self, start: float, stop: float) -> "Arc":
        """The piece between two parameters."""
        turn = self.stop - self.start
        return Arc(self.centre, self.radii, self.start + turn * start, self.start + turn * stop)


@dataclass(frozen=True, eq=False)
class Curve:
    """A Gmsh command, its points (n, 2), and the smooth pieces that share its range equally."""

    command: str
    points: Array
    pieces: tuple[Bezier | Arc, ...]

    def _sampled(self, parameters: Array, is_tangent: bool) -> Array:
        count = len(self.pieces)
        owners = np.clip((parameters * count).astype(int), 0, count - 1)
        values = np.empty((len(parameters), 2))
        for index, piece in enumerate(self.pieces):
            local = parameters[owners == index] * count - index
            values[owners == index] = (
                count * piece.tangent(local) if is_tangent else piece.at(local)
            )
        return values

    def at(self, parameters: Array) -> Array:
        """The points, (n, 2)."""
        return self._sampled(parameters, is_tangent=False)

    def tangent(self, parameters: Array) -> Array:
        """The derivatives, (n, 2)."""
        return self._sampled(parameters, is_tangent=True)

    @property
    def is_point(self) -> bool:
        """Whether it has no length, as at the centre of a disc or the apex of a cone."""
        return bool(np.ptp(self.points, axis=0).max() < 1e-12)


def line(*points: Array) -> Curve:
    """A segment, or a polyline."""
    corners = np.array(points, float)
    pieces = (Bezier(corners[index : index + 2]) for index in range(len(corners) - 1))
    return Curve("Line", corners, tuple(pieces))


def conic(arc: Arc) -> Curve:
    """An arc of a circle, or of an ellipse whose major axis is along x."""
    start, stop = arc.at(np.array([0.0, 1.0]))
    if arc.radii[0] == arc.radii[1]:
        return Curve("Circle", np.array([start, arc.centre, stop]), (arc,))
    on_major_axis = arc.centre + np.array([arc.radii[0] / 2, 0])
    return Curve("Ellipse", np.array([start, arc.centre, on_major_axis, stop]), (arc,))


def bezier(piece: Bezier) -> Curve:
    """A Bezier curve."""
    return Curve("Bezier", piece.controls, (piece,))


def b_spline(controls: Array) -> Curve:
    """The clamped cubic B-spline with uniform knots, from four or more control points."""
    breaks = np.linspace(0, 1, len(controls) - 2)
    spline = BSpline(np.concatenate([[0.0] * 3, breaks, [1.0] * 3]), controls, 3)
    spans = range(len(breaks) - 1)
    pieces = (Bezier.through(spline, 3, breaks[span], breaks[span + 1]) for span in spans)
    return Curve("BSpline", controls, tuple(pieces))


def catmull_rom(points: Array) -> Curve:
    """The built-in kernel's spline. Its tangents are central differences, one-sided at the ends."""
    handles = np.gradient(points, axis=0) / 3
    controls = np.stack(
        [points[:-1], (points + handles)[:-1], (points - handles)[1:], points[1:]], axis=1
    )
    return Curve("Spline", points, tuple(Bezier(piece) for piece in controls))
