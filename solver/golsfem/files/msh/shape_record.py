"""Build the curved shape from the record that is saved with a mesh."""

from collections.abc import Callable
from dataclasses import replace
from zipfile import BadZipFile

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns
from golsfem.errors import InputError
from golsfem.files.msh.parser import Contents
from golsfem.files.msh.record_format import Record, decode
from golsfem.mesh.building.construction import Members, build_mesh
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.groups import Group
from golsfem.mesh.simplicial import CurvedShape, Mesh

_HIGHEST_DEGREE = 10  # no fit is of a higher degree, so a record that claims one is damaged


def recorded_shape(
    contents: Contents,
    polygon: Mesh,
    points: Floats,
    cells: Integers,
    rows: Callable[[Integers], Integers],
) -> CurvedShape | str:
    """The shape that a file records, behind the `polygon` that was built of `points` and `cells`.

    `rows` takes the file's node numbers to rows of `points`.
    """
    try:
        record = decode(contents.shape_record)
        if "failure" in record:
            return str(record["failure"])
        for name in ("points", "displacements", "gaps"):
            if name in record:
                record[name] = contents.scale * record[name]
        if "points" in record:
            mesh = _own_mesh(record, contents, polygon)
            curved = record["curved"]
            points = record["points"]
            cells = record["cells"][:, :-1]
        else:
            mesh = polygon
            curved = rows(record["curved"])
        degree = int(record["degree"])
        d = polygon.dimension
        if not 2 <= degree <= _HIGHEST_DEGREE:
            raise ValueError("its degree is out of range")
        size = len(bernstein.indices(d + 1, degree))
        displacements = record["displacements"].reshape(len(curved), size, d)
        vertices = points[curved]
        gaps = record["gaps"].reshape(len(curved))
        element_maps = ElementMaps(degree, vertices, displacements, gaps)
        return with_element_maps(mesh, cells, curved, element_maps)
    except InputError as error:
        return f"in the finer mesh that the curves need, {error.cause}"
    except (ValueError, LookupError, TypeError, EOFError, BadZipFile) as error:
        return f"the shape that is saved with the mesh is damaged ({str(error)[:100]})"


def with_element_maps(
    mesh: Mesh, cells: Integers, curved: Integers, element_maps: ElementMaps
) -> CurvedShape:
    """The shape in which the `curved` ones of the mesh's `cells` (M, d + 1) have `element_maps`."""
    numbers = find_columns(np.sort(cells, axis=1).T, np.sort(curved, axis=1).T)
    if (numbers >= 0).sum() != len(curved):
        raise ValueError("it belongs to another mesh")
    return CurvedShape(replace(mesh, map_numbers=numbers), element_maps)


def _own_mesh(record: Record, contents: Contents, polygon: Mesh) -> Mesh:
    """The finer mesh in a record, with groups of the polygon's names and numbers."""
    dimension = polygon.dimension
    merged = dict(record["merged"].tolist()) if "merged" in record else {}

    def members(group: Group, kind: int, simplices: Integers) -> Members:
        entities = [
            merged.get(entity, entity) if kind < dimension else entity
            for (own, entity), numbers in contents.entities.items()
            if own == kind and group.number in numbers
        ]
        is_member = np.isin(simplices[:, -1], entities)
        return Members(group.name, group.number, simplices[is_member, :-1])

    mesh = build_mesh(
        record["points"],
        record["cells"][:, :-1],
        [members(group, dimension, record["cells"]) for group in polygon.region_groups],
        [members(group, dimension - 1, record["facets"]) for group in polygon.boundary_groups],
    )
    # The record keeps no facet that belongs to no cell, and a group with such facets is of no use.
    groups = (
        replace(own, is_interior=True, inner=None) if first.has_strays else own
        for own, first in zip(mesh.boundary_groups, polygon.boundary_groups, strict=True)
    )
    return replace(
        mesh, boundary_groups=tuple(groups), notes=polygon.notes, declarations=polygon.declarations
    )
