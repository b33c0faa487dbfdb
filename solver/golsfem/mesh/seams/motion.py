"""The translation or rotation that takes one periodic side onto the other."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from golsfem.arrays import SMALLEST, Floats

# Unit vectors are parallel if their cross product is below this, which coarse facets may explain.
_PARALLEL = 1e-6
# Normals that add up to less than this share of their sizes give a side no direction.
_CLOSED = 1e-9
# A motion that slides along its axis by more than this share of the side's size is no rotation.
# The margin is for the centroids of unlike meshes.
_MOST_SLIDE = 0.05


class Motion(NamedTuple):
    """The map from x to `rotation` (d, d) times x, plus `shift` (d,)."""

    rotation: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        """The images (..., d) of the `points`."""
        return points @ self.rotation.T + self.shift

    @property
    def inverse(self) -> "Motion":
        """The motion back."""
        return Motion(self.rotation.T, -self.shift @ self.rotation)

    @property
    def is_translation(self) -> bool:
        """Whether it turns nothing."""
        return np.array_equal(self.rotation, np.eye(len(self.shift)))

    @property
    def degrees(self) -> float:
        """The angle by which it turns, from 0 to 180."""
        cosine = (np.trace(self.rotation) - len(self.shift) + 2) / 2
        sine = np.linalg.norm(self.rotation - self.rotation.T) / np.sqrt(8)
        return float(np.degrees(np.arctan2(sine, cosine)))

    @property
    def axis(self) -> Floats:
        """The unit vector (3,) that a rotation in space leaves as it is."""
        axis = np.linalg.svd(self.rotation - np.eye(3))[2][-1]
        return axis * np.sign(axis[np.abs(axis).argmax()])

    @property
    def centre(self) -> Floats:
        """The point (d,) nearest to the origin that a rotation leaves in its place."""
        return np.linalg.lstsq(np.eye(len(self.shift)) - self.rotation, self.shift, rcond=1e-9)[0]

    @property
    def slide(self) -> float:
        """How far a turning motion moves along its axis, which a true rotation does not."""
        is_screw = len(self.shift) == 3 and not self.is_translation
        return abs(float(self.axis @ self.shift)) if is_screw else 0.0

    def shifted(self, sources: Floats, targets: Floats) -> "Motion":
        """The motion with this rotation that best takes the `sources` to the `targets` (n, d)."""
        return Motion(self.rotation, np.median(targets - sources @ self.rotation.T, axis=0))

    def fitted(self, sources: Floats, targets: Floats) -> "Motion":
        """The motion of this kind that best takes the `sources` (n, d) to the `targets` (n, d).

        A rotation comes from Kabsch's formula.
        """
        if self.is_translation:
            return self.shifted(sources, targets)
        start = sources.mean(axis=0)
        end = targets.mean(axis=0)
        left, _, right = np.linalg.svd((targets - end).T @ (sources - start))
        left[:, -1] *= np.sign(np.linalg.det(left @ right))
        rotation = left @ right
        return Motion(rotation, end - rotation @ start)


class Moments(NamedTuple):
    """The `centroid` (d,) of a side, its mean outward `normal` (d,), and its `spread` (d, d)."""

    centroid: Floats
    normal: Floats
    spread: Floats

    @classmethod
    def of(cls, vertices: Floats, scaled_normals: Floats) -> "Moments":
        """Those of the facets with these `vertices` (m, d, d) and `scaled_normals` (m, d)."""
        d = vertices.shape[1]
        sizes = np.linalg.norm(scaled_normals, axis=1)
        shares = sizes / sizes.sum()
        centroid = shares @ vertices.mean(axis=1)
        offsets = vertices - centroid
        sums = offsets.sum(axis=1)
        products = offsets.mT @ offsets + sums[:, :, None] * sums[:, None]
        spread = np.tensordot(shares, products, 1) / (d * (d + 1))
        return cls(centroid, scaled_normals.sum(axis=0) / sizes.sum(), spread)


def candidates(source: Moments, target: Moments) -> list[Motion]:
    """The motions that may take one side onto the other, with the domain going to its outside.

    The likeliest comes first. They are exact if the two sides have one mesh.
    """
    size = np.sqrt(np.trace(source.spread))
    motions = [
        Motion(rotation, target.centroid - rotation @ source.centroid)
        for rotation in _rotations(source, target)
    ]
    return [motion for motion in motions if motion.slide <= _MOST_SLIDE * size]


def _rotations(source: Moments, target: Moments) -> Iterator[Floats]:
    """None at all; the least that turns the normals; and those between the principal axes."""
    d = len(source.centroid)
    is_closed = min(np.linalg.norm(source.normal), np.linalg.norm(target.normal)) < _CLOSED
    if is_closed or source.normal @ target.normal < 0:
        yield np.eye(d)
    if is_closed:
        return
    start = _unit(source.normal)
    end = -_unit(target.normal)
    if d == 2:
        yield np.column_stack([end, _turned(end)]) @ np.array([start, _turned(start)])
        return
    axis: Floats = np.cross(start, end)
    if np.linalg.norm(axis) < _PARALLEL:  # half a turn, about the line between the two sides
        axis = np.cross(start, target.centroid - source.centroid)
    if axis.any():
        axis = _unit(axis)
        before = np.array([start, axis, np.cross(start, axis)])
        yield np.column_stack([end, axis, np.cross(end, axis)]) @ before
    source_axes = np.linalg.eigh(source.spread)[1]
    target_axes = np.linalg.eigh(target.spread)[1]
    turns = [target_axes * signs @ source_axes.T for signs in product((1, -1), repeat=d)]
    proper = [turn for turn in turns if np.linalg.det(turn) > 0 and end @ turn @ start > 0]
    yield from sorted(proper, key=np.trace, reverse=True)


def _unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), SMALLEST)


def _turned(vector: Floats) -> Floats:
    """A `vector` (2,) after a quarter of a turn."""
    return np.array([-vector[1], vector[0]])
