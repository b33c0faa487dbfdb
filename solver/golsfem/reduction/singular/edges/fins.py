"""The solid angle of a thin triangle, a *fin*, that stands on an edge outside the solid.

All is in coordinates in which the diffusion is the identity. A fin has a frame of its own, where
its base runs from 0 to (L, 0, 0), and its apex is (L / 2, H, 0). For the vectors A, B and Q from a
point to those corners, Van Oosterom and Strackee's formula gives the solid angle, and Biot and
Savart's law its gradient as a sum over the sides:

    tan(Omega / 2) = z L H / (|Q| (|A| |B| + A . B) + Q . (A |B| + B |A|)),
    grad Omega = -sum of (A x B) (|A| + |B|) / (|A| |B| (|A| |B| + A . B)).

Around the base, Omega falls by twice the angle.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from golsfem.arrays import Floats, dot

# On the base itself, the solid angle is taken at this share of the distance from its nearer end.
_HAIR = 1e-30


class Seat(IntEnum):
    """Where a boundary facet that touches a fin's base lies."""

    ELSEWHERE = 0
    FIRST_FACE = 1
    SECOND_FACE = 2
    END_WALL = 3  # square to the base, which passes through it


@dataclass(frozen=True, eq=False)
class Fin:
    """A fin with the `factor` on its solid angle, between faces that are an `angle` apart.

    A point x has the coordinates `frame` (x - `origin`) in its frame. Points within the `tolerance`
    of the base lie on it.
    """

    origin: Floats
    frame: Floats
    length: float
    height: float
    angle: float
    factor: float
    tolerance: float

    @property
    def corners(self) -> Floats:
        """Those (3, 3) of the triangle, in its frame."""
        return np.array([[0, 0, 0], [self.length, 0, 0], [self.length / 2, self.height, 0]])

    def local(self, points: Floats) -> Floats:
        """The coordinates (3, ...) in its frame of true `points` (3, ...)."""
        return np.tensordot(self.frame, (points.T - self.origin).T, 1)

    def potential(self, local: Floats, seat: Seat) -> Floats:
        """The factor times Omega at `local` points (3, ...). On the base, the `seat` decides."""
        s, y, z = local
        rest = self.length - s
        if seat in (Seat.FIRST_FACE, Seat.SECOND_FACE):
            is_on_base = np.hypot(y, z) <= self.tolerance
            hair = _HAIR * np.minimum(np.abs(s), np.abs(rest))
            y = np.where(is_on_base, -np.cos(self.angle / 2) * hair, y)
            z = np.where(is_on_base, np.sin(self.angle / 2) * hair * (3 - 2 * seat), z)
        radial = y * y + z * z
        first = np.sqrt(s * s + radial)
        second = np.sqrt(rest * rest + radial)
        # Beside the base, these two sums would cancel.
        opening = _opening(first * second, radial - s * rest, self.length**2 * radial)
        axial = np.where(
            s * rest > 0,
            radial * self.length * (rest - s) / (rest * first + s * second),
            rest * first - s * second,
        )
        to_apex = self.length / 2 - s, self.height - y, -z
        denominator = (
            np.sqrt(sum(entry * entry for entry in to_apex)) * opening + to_apex[0] * axial
        )
        denominator -= (first + second) * (y * self.height - radial)
        return 2 * self.factor * np.arctan2(z * self.length * self.height, denominator)

    def gradient(self, local: Floats, seat: Seat) -> Floats:
        """The true gradient (3, ...) of the `potential`. An end wall needs none of the base's."""
        rays = [(corner - local.T).T for corner in self.corners]
        lengths = [np.sqrt(dot(ray, ray)) for ray in rays]
        total = np.zeros(local.shape)
        for start in range(int(seat == Seat.END_WALL), 3):
            stop = (start + 1) % 3
            side = self.corners[stop] - self.corners[start]
            normal = np.cross(rays[start], side, axisa=0, axisc=0)
            product = lengths[start] * lengths[stop]
            opening = _opening(product, dot(rays[start], rays[stop]), dot(normal, normal))
            total -= normal * ((lengths[start] + lengths[stop]) / (product * opening))
        return self.factor * np.tensordot(self.frame.T, total, 1)

    def side_distances(self, local: Floats) -> Floats:
        """The distances (3, ...) of `local` points from the base, and from the other two sides."""
        distances = []
        for start, stop in zip(self.corners, np.roll(self.corners, -1, axis=0), strict=True):
            offsets = local.T - start
            side = stop - start
            shares = np.clip(offsets @ side / (side @ side), 0, 1)
            distances.append(np.linalg.norm(offsets - shares[..., None] * side, axis=-1).T)
        return np.array(distances)

    def face_distances(self, local: Floats) -> Floats:
        """The distances (...) from the triangle of the points above it, and else infinity."""
        s, y, z = local
        is_above = (y > 0) & (y * self.length < 2 * self.height * np.minimum(s, self.length - s))
        return np.where(is_above, np.abs(z), np.inf)


def _opening(product: Floats, inner: Floats, crossed: Floats) -> Floats:
    """|A| |B| + A . B, from the `product` of the lengths, the `inner` one, and |A x B|^2."""
    return np.where(inner < 0, crossed / (product + np.abs(inner)), product + inner)
