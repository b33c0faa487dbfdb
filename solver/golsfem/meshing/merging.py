"""Finish what a script's Coherence Mesh has begun.

Gmsh places the nodes of a curve to about 1e-7 of its length, and merges those within 1e-8 of the
model's size. So two copies of one curve may stay apart at a node, and leave a slit there.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import InputError, place
from golsfem.meshing.drawing import element_nodes, has_undrawn_mesh, is_drawn

# Of the model's size: how far apart along a curve Gmsh may put two nodes that are meant as one.
_SLIP = 1e-5
# Of the distance to any third node. A mesh that is merely fine has no such isolated pairs.
_ISOLATION = 1e-3
# Of the model's size: Gmsh's own default for what is one place.
_SAME_PLACE = 1e-8


def has_merged_nodes(model: Any) -> bool:
    """Whether a curve's mesh uses the nodes of another curve, as it does after Coherence Mesh."""
    for _, tag in model.getEntities(1):
        if is_drawn(model, 1, tag):
            own = model.mesh.getNodes(1, tag, includeBoundary=True)[0]
            if not np.isin(element_nodes(model, 1, tag), own).all():
                return True
    return False


def finish_merging(model: Any) -> None:
    """Merge the pairs of nodes that differ only by a slip along the entity on which both lie."""
    pairs = list(_slipped_pairs(model))
    for host, guest in pairs:
        position = model.mesh.getNode(host)[0]
        if has_undrawn_mesh(model):  # merging again would also close a crack
            raise InputError(
                f"Coherence Mesh has left two nodes apart at {place(position)}; join the geometry "
                "itself, with Coherence or BooleanFragments"
            )
        model.mesh.setNode(guest, position, model.mesh.getNode(guest)[1])
    if pairs:
        model.mesh.removeDuplicateNodes()


def _slipped_pairs(model: Any) -> Iterator[tuple[int, int]]:
    """The numbers of a node, and of one beside it that lies on the first one's curve or surface."""
    from scipy.spatial import KDTree  # its import would double the time of most runs of Gmsh

    numbers, coordinates, _ = model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)
    size = np.linalg.norm(np.ptp(points, axis=0))
    distances, nearest = KDTree(points).query(points, k=3)
    gaps = distances[:, 1]
    is_close = (gaps > 0) & (gaps < np.minimum(_SLIP * size, _ISOLATION * distances[:, 2]))
    is_first = np.arange(len(points)) < nearest[:, 1]
    for row in np.flatnonzero(is_close & is_first):
        pair = numbers[[row, nearest[row, 1]]].tolist()
        # The host is the node on the entity of the higher dimension.
        guest, host = sorted(pair, key=lambda number: model.mesh.getNode(number)[2])
        if _lies_on_entity_of(model, guest, host):
            yield host, guest


def _has_drawn_place(model: Any, kind: int, tag: int, parameters: Floats) -> bool:
    """Whether a node's `parameters` give a place on a drawn entity that is not a region."""
    return kind < model.getDimension() and len(parameters) == kind and is_drawn(model, kind, tag)


def _lies_on_entity_of(model: Any, guest: int, host: int) -> bool:
    """Whether the drawn places of two close nodes differ along the `host`'s entity alone.

    An offset across it is a gap that was drawn, and must stay.
    """
    _, parameters, kind, tag = model.mesh.getNode(host)
    _, guest_parameters, guest_kind, guest_tag = model.mesh.getNode(guest)
    if not _has_drawn_place(model, kind, tag, parameters):
        return False
    if not _has_drawn_place(model, guest_kind, guest_tag, guest_parameters):
        return False
    if kind == 0 or (guest_kind, guest_tag) == (kind, tag):
        return False
    here = model.getValue(kind, tag, parameters)
    there = model.getValue(guest_kind, guest_tag, guest_parameters)
    tangents = model.getDerivative(kind, tag, parameters).reshape(kind, 3).T
    offset = there - here
    across = offset - tangents @ np.linalg.lstsq(tangents, offset)[0]
    box = np.reshape(model.getBoundingBox(-1, -1), (2, 3))
    return bool(np.linalg.norm(across) <= _SAME_PLACE * np.linalg.norm(box[1] - box[0]))
