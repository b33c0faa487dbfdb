"""Put a letter or a number on each part of a picture, where it has room."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import distance_transform_cdt

from golsfem.arrays import Flags, Floats, Integers

_DEEP = 0.9  # of the greatest depth in a label: its letter takes the middle of such pixels
_CRAMPED = 0.4  # of a letter's size: with less room around it, the letter would hide its label
# Letters step aside along a spiral of so many spots, which the golden angle spreads evenly.
_SPIRAL_SPOTS = 40
_GOLDEN_ANGLE = 2.4


class Mark(NamedTuple):
    """How a label is drawn."""

    letter: str
    colour: str


class Place(NamedTuple):
    """A point of what a letter stands for, and the way to step aside from it, if it must."""

    point: Floats
    aside: Floats


def borders(image: Integers) -> Flags:
    """Which pixels differ from the one before them in their row or their column."""
    return (image != np.roll(image, 1, axis=0)) | (image != np.roll(image, 1, axis=1))


def roomiest(shown: Integers, labels: Integers, size: float) -> dict[int, Place]:
    """For each label that is seen, the column and row that lie deepest inside it.

    A letter has this `size`, over that of the picture.
    """
    image = np.where(shown < 0, -1, labels[shown])
    room = distance_transform_cdt(~borders(image))
    places = {}
    for label in np.unique(image[image >= 0]).tolist():
        depths = np.where(image == label, room, -1)
        deepest = np.argwhere(depths >= _DEEP * depths.max())
        central = deepest[np.linalg.norm(deepest - deepest.mean(axis=0), axis=1).argmin()]
        is_cramped = depths.max() < _CRAMPED * size * max(shown.shape)
        places[label] = Place(central[::-1].astype(float), is_cramped * np.array([0.0, 1.0]))
    return places


def put_letters(
    axes: Axes, places: Mapping[int, Place], marks: Mapping[int, Mark], size: float
) -> None:
    """Put each letter at its place, or beside it with a line, clear of the other letters."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    spacing = size * max(abs(right - left), abs(top - bottom))
    turns = np.arange(_SPIRAL_SPOTS)
    angles = _GOLDEN_ANGLE * turns
    spiral = spacing * np.sqrt(2 * turns) * np.array([np.sin(angles), np.cos(angles)])
    taken = np.empty((0, 2))
    line = {"arrowstyle": "-", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
    for label, (point, aside) in places.items():
        spots = point + 0.9 * spacing * aside + spiral.T
        is_free = (np.linalg.norm(spots[:, None] - taken, axis=2) >= spacing).all(axis=1)
        taken = np.vstack([taken, spots[is_free.argmax()]])
        box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": marks[label].colour, "lw": 1.2}
        axes.annotate(
            marks[label].letter,
            tuple(point),
            tuple(taken[-1]),
            ha="center",
            va="center",
            family="DejaVu Sans",
            size=8,
            bbox=box,
            arrowprops=line if (taken[-1] != point).any() else None,
        )
