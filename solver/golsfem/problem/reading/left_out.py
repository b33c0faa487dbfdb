"""Regions whose diffusion is zero, which are no part of the problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from golsfem.errors import InputError
from golsfem.mesh.building.omission import shape_without_regions, without_regions
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.problem.reading.cut_domain import NO_SHAPE, find_bodies
from golsfem.problem.reading.data import Reader

_KEY = "equation.diffusion"


class KeptDomain(NamedTuple):
    """The polygon and the curved shape that are left, and a note on each region that is not.

    Those had the `labels`.
    """

    mesh: Mesh
    shape: CurvedShape | None
    notes: list[str]
    labels: frozenset[int] = frozenset()


def leave_out(
    mesh: Mesh,
    shape: CurvedShape | None,
    diffusion: Any,
    boundary: Mapping[Any, Any],
    parameters: Any,
) -> KeptDomain:
    """The domain without the regions in which `diffusion` is 0, unless they are held or float."""
    if not isinstance(diffusion, Mapping):
        return KeptDomain(mesh, shape, [])
    reader = Reader(mesh, parameters)
    fields = reader.on_regions(diffusion, _KEY, 0, 2)
    labels = {label for label, field in enumerate(fields) if field is not None and not field}
    if labels:
        labels -= find_bodies(mesh, boundary).keys()
    if not labels:
        return KeptDomain(mesh, shape, [])
    if len(labels) == len(fields):
        raise InputError("the value is not positive anywhere, so nothing is left to solve", _KEY)
    notes = [
        f"The diffusion is 0 in {reader.region_name(label)}, so that is left out. Its sides are "
        "outer boundary."
        for label in sorted(labels)
    ]
    rest = shape and shape_without_regions(shape, labels)
    polygon = without_regions(mesh, labels)
    if shape is None and mesh.shape is not None:
        return KeptDomain(replace(polygon, shape=NO_SHAPE), None, notes)
    return KeptDomain(replace(polygon, shape=rest), rest, notes, frozenset(labels))
