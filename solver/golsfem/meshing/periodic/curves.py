"""Give the curves in periodic sides nodes that are images of one another.

The two sides need not be divided into the same curves. So first every end of a curve gets a node
on all its images. Those nodes part the curves into stretches, and of the stretches that are images
of one another, the one with the most nodes passes them on.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.mesh.seams.motion import Motion
from golsfem.meshing.kinks import set_nodes
from golsfem.meshing.periodic.sides import PeriodicSides, nearest_rows

# A node gives way to the end of a stretch that is within this share of its edges.
_TOO_NEAR = 0.4


class _Stretch(NamedTuple):
    """The part of a `curve` between two parameters."""

    curve: int
    start: float
    end: float


def match_curves(sides: PeriodicSides, kinks: Mapping[int, Floats]) -> None:
    """Change the present mesh of the curves, which has nodes at their `kinks`."""
    model = sides.drawing.model
    anchors = _anchors(sides, kinks)
    stretches = [
        _Stretch(curve, *ends)
        for curve, own in anchors.items()
        for ends in zip(own[:-1].tolist(), own[1:].tolist(), strict=True)
    ]
    present = {curve: np.sort(model.mesh.getNodes(1, curve)[2]) for curve in anchors}
    inner = {each: _inner_nodes(sides, each, present[each.curve]) for each in stretches}
    images = _images(sides, stretches)
    done: set[_Stretch] = set()
    for first in sorted(stretches, key=lambda stretch: -len(inner[stretch])):
        queue = [] if first in done else [first]
        done.add(first)
        for stretch in queue:
            for image, motion in images[stretch]:
                if image not in done:
                    points = motion(sides.points(stretch.curve, inner[stretch]))
                    inner[image] = (
                        sides.parameters(image.curve, points) if len(points) else inner[stretch]
                    )
                    done.add(image)
                    queue.append(image)
    for curve, own in anchors.items():
        nodes = np.hstack([own[1:-1], *(inner[each] for each in stretches if each.curve == curve)])
        set_nodes(model, curve, np.sort(nodes[np.isfinite(nodes)]))


def _anchors(sides: PeriodicSides, kinks: Mapping[int, Floats]) -> dict[int, Floats]:
    """For each curve, the ascending parameters of its ends and kinks, and of all their images."""
    anchors = {c: np.union1d(sides.bounds(c), kinks.get(c, np.zeros(0))) for c in sides.curves}
    has_grown = True
    while has_grown:
        has_grown = False
        for own, other in sides.opposites:
            points = own.motion(np.vstack([sides.points(c, anchors[c]) for c in own.curves]))
            for curve in other.curves:
                found = sides.parameters(curve, points)
                for row in np.flatnonzero(np.isfinite(found)):
                    known = sides.points(curve, anchors[curve])
                    if nearest_rows(points[[row]], known)[0][0] > 2 * sides.tolerance:
                        anchors[curve] = np.union1d(anchors[curve], found[[row]])
                        has_grown = True
    return anchors


def _inner_nodes(sides: PeriodicSides, stretch: _Stretch, present: Floats) -> Floats:
    """Those of the `present` parameters (n,) of its curve that lie well within a `stretch`."""
    low, high = sides.bounds(stretch.curve)
    steps = np.diff(present, prepend=low, append=high)
    is_after = present - stretch.start > _TOO_NEAR * steps[:-1]
    return present[is_after & (stretch.end - present > _TOO_NEAR * steps[1:])]


def _images(
    sides: PeriodicSides, stretches: list[_Stretch]
) -> dict[_Stretch, list[tuple[_Stretch, Motion]]]:
    """For each stretch, those that it is taken to, with the motions that do so."""
    images = defaultdict(list)
    for own, other in sides.opposites:
        sources = [each for each in stretches if each.curve in own.curves]
        middles = [
            sides.points(curve, np.array([(start + end) / 2])) for curve, start, end in sources
        ]
        found = {c: sides.parameters(c, own.motion(np.vstack(middles))) for c in other.curves}
        for image in (each for each in stretches if each.curve in other.curves):
            for row in np.flatnonzero(
                (found[image.curve] > image.start) & (found[image.curve] < image.end)
            ):
                images[sources[row]].append((image, own.motion))
    return images
