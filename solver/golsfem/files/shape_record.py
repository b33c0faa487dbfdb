"""Build the curved shape from the record that is saved with a mesh."""

from collections.abc import Callable
from dataclasses import replace
from zipfile import BadZipFile

import numpy as np

from golsfem.arrays import Floats, Integers, find_columns
from golsfem.errors import InputError
from golsfem.files.msh_format import Contents
from golsfem.files.record_format import Record, decode
from golsfem.mesh import bernstein
from golsfem.mesh.charts import Charts
from golsfem.mesh.construction import Members, build_mesh
from golsfem.mesh.groups import Group
from golsfem.mesh.simplicial import Mesh, Shape


def recorded_shape(
    contents: Contents,
    polygon: Mesh,
    points: Floats,
    cells: Integers,
    rows: Callable[[Integers], Integers],
) -> Shape | str:
    """The shape that a file records, behind the `polygon` that was built of `points` and `cells`.

    `rows` takes the file's node numbers to rows of `points`.
    """
    try:
        record = decode(contents.shape_record)
        if "failure" in record:
            return str(record["failure"])
        if "points" in record:
            mesh, curved = _own_mesh(record, contents, polygon), record["curved"]
            points, cells = record["points"], record["cells"][:, :-1]
        else:
            mesh, curved = polygon, rows(record["curved"])
        degree, d = int(record["degree"]), polygon.dimension
        if not 2 <= degree <= 10:
            raise ValueError("its degree is out of range")
        size = len(bernstein.indices(d + 1, degree))
        displacements = record["displacements"].reshape(len(curved), size, d)
        charts = Charts(degree, points[curved], displacements, record["gaps"].reshape(len(curved)))
        return with_charts(mesh, cells, curved, charts)
    except InputError as error:
        return f"in the finer mesh that the curves need, {error.cause}"
    except (ValueError, LookupError, TypeError, EOFError, BadZipFile) as error:
        return f"the shape that is saved with the mesh is damaged ({str(error)[:100]})"


def with_charts(mesh: Mesh, cells: Integers, curved: Integers, charts: Charts) -> Shape:
    """The shape in which those `cells` (M, d + 1) of `mesh` that are `curved` have `charts`."""
    numbers = find_columns(np.sort(cells, axis=1).T, np.sort(curved, axis=1).T)
    if (numbers >= 0).sum() != len(curved):
        raise ValueError("it belongs to another mesh")
    return Shape(replace(mesh, charts=numbers), charts)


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
        return Members(
            group.name, group.number, simplices[np.isin(simplices[:, -1], entities), :-1]
        )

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
