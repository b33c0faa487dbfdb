"""Recognise data that have a value for each cell, and number the cells for them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from golsfem.arrays import Floats
from golsfem.errors import InputError
from golsfem.mesh.simplicial import CurvedShape, Mesh


def cell_array(value: Any, cell_count: int) -> Floats | None:
    """The `value` as an array (cell_count, ...) of real numbers, if it is one."""
    if not isinstance(value, np.ndarray | list | tuple):
        return None
    try:
        values = np.asarray(value)
    except (ValueError, TypeError):  # its rows differ in length
        return None
    is_by_cell = values.shape[:1] == (cell_count,) and values.dtype.kind in "iuf"
    return values if is_by_cell else None


def with_origins(
    mesh: Mesh, shape: CurvedShape | None, data: Mapping[str, Any]
) -> tuple[Mesh, CurvedShape | None]:
    """The mesh and its shape, whose cells know their numbers if any of the `data` are by cell."""
    key = _first_array(data, mesh.cell_count)
    origins = np.arange(mesh.cell_count) if key else None
    if key or mesh.origins is not None:
        mesh = replace(mesh, origins=origins)
    if shape is None or not key:
        return mesh, shape
    shape = shape_with_origins(mesh, shape, key)
    return replace(mesh, shape=shape), shape


def shape_with_origins(mesh: Mesh, shape: CurvedShape, key: str) -> CurvedShape:
    """The `shape` with the origins of the polygon `mesh`, for the datum at `key`."""
    if not np.array_equal(shape.mesh.cell_vertices(), mesh.cell_vertices()):
        raise InputError(
            "the curves needed a mesh of their own, whose cells are not those that have these "
            "values; mesh the curves more finely, or solve on the polygon with curves='straight'",
            key,
        )
    return replace(shape, mesh=replace(shape.mesh, origins=mesh.origins))


def _first_array(data: Mapping[Any, Any], cell_count: int) -> str:
    """The dotted key of the first datum that has a value for each cell; empty if none has."""
    for name, value in data.items():
        inner = _first_array(value, cell_count) if isinstance(value, Mapping) else ""
        if inner:
            return f"{name}.{inner}"
        if cell_array(value, cell_count) is not None:
            return str(name)
    return ""
