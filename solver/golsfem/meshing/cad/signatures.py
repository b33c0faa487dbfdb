"""Recognise an entity by its size, its centre and its box, after Gmsh has renumbered it."""

from typing import Any

import numpy as np

Key = tuple[int, int]  # the dimension and the tag of an entity

_TOLERANCE = 1e-5  # of the model's extent, and of an entity's size


class Signatures:
    """The size, the centre and the box of each entity that a `model` has now."""

    def __init__(self, model: Any) -> None:
        self._keys: list[Key] = model.getEntities()
        self._rows = {key: row for row, key in enumerate(self._keys)}
        self._dimensions = np.array([dimension for dimension, _ in self._keys])
        self._sizes = np.array([model.occ.getMass(*key) if key[0] else 1.0 for key in self._keys])
        centres = [
            model.occ.getCenterOfMass(*key) if key[0] else model.getValue(*key, [])
            for key in self._keys
        ]
        boxes = [model.occ.getBoundingBox(*key) for key in self._keys]
        self._places = np.hstack([np.reshape(centres, (-1, 3)), np.reshape(boxes, (-1, 6))])

    def __contains__(self, key: Key) -> bool:
        return key in self._rows

    def size_and_centre(self, key: Key) -> tuple[float, list[float]]:
        """The length, area or volume of an entity, and its centre of mass."""
        row = self._rows[key]
        return abs(float(self._sizes[row])), self._places[row, :3].tolist()

    def twins(self, others: "Signatures", key: Key) -> list[Key]:
        """The entities that coincide with the one that is called `key` among the `others`."""
        row = others._rows[key]
        extent = np.ptp(self._places[:, 3:].reshape(-1, 3), axis=0).max()
        is_twin = self._dimensions == key[0]
        is_twin &= np.isclose(self._sizes, others._sizes[row], _TOLERANCE, 0)
        is_twin &= np.abs(self._places - others._places[row]).max(axis=1) <= _TOLERANCE * extent
        return [self._keys[found] for found in np.flatnonzero(is_twin)]

    def twin(self, others: "Signatures", key: Key) -> Key:
        """The first of the `twins`, or else a key that no entity has."""
        return next(iter(self.twins(others, key)), (key[0], 0))
