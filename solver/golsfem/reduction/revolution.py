"""A solid of revolution is its half section, with every integral weighted by 2 pi x."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.parser import parse
from golsfem.mesh import bernstein
from golsfem.mesh.charts import Charts
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Condition, FirstOrderSystem, Geometry
from golsfem.reduction.relabel import split

# A node this close to the axis, over the size of the section, is on it.
_ON_AXIS = 1e-12
_WEIGHT = Field((parse("2*pi*x", {}),), key="coordinates")
_SLOPE = Field(tuple(derivative(_WEIGHT.entries[0], axis) for axis in range(2)), (2,), _WEIGHT.key)


def axis_facets(mesh: Mesh, charts: Charts | None) -> Flags:
    """Flag the boundary facets (B,) that lie on the axis."""
    ends = mesh.facet_vertices(mesh.boundary.cells, mesh.boundary.sides)
    has_ends_there = np.abs(ends[0]).max(axis=0) <= _ON_AXIS * mesh.extent
    return has_ends_there if charts is None else has_ends_there & ~_bulges(mesh, charts)


def on_the_axis(mesh: Mesh) -> Floats:
    """The points (N, 2), with those that only rounding keeps off the axis put on it."""
    if mesh.dimension != 2:
        raise InputError(
            "a solid of revolution takes its half section, a 2D mesh, but this one is 3D",
            "coordinates",
        )
    points = np.where(
        (np.abs(mesh.points) <= _ON_AXIS * mesh.extent) & [True, False], 0, mesh.points
    )
    if points[:, 0].min() < 0:
        _refuse_crossing(points[points[:, 0].argmin()])
    return points


def revolve(
    mesh: Mesh, charts: Charts | None, systems: Sequence[FirstOrderSystem]
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """The weighted problems. The axis gets a part of its own, with no condition."""
    points = on_the_axis(mesh)
    if (moved := np.abs(points - mesh.points)[:, 0]).any():
        spans = np.moveaxis(points[mesh.corners[1:]] - points[mesh.corners[0]], 1, 2).copy()
        blur = mesh.blur + moved[mesh.corners].max(axis=0) * mesh.steepness()
        mesh = replace(mesh, points=points, spans=spans, blur=blur)
    on_axis = axis_facets(mesh, charts)
    labels = split(mesh, np.zeros_like(mesh.regions), 1 * on_axis)
    bounds = (
        2 * np.pi * (np.ones((2, 1)) if charts is None else _radius_ratios(charts, mesh.extent))
    )

    def on_cells(data: Coefficients, _: int) -> Coefficients:
        return replace(data, geometry=Geometry(_WEIGHT, _SLOPE))

    def on_facets(data: Condition, is_axis: int) -> Condition:
        return replace(Condition() if is_axis else data, weight=_WEIGHT)

    return labels.mesh, [
        replace(labels.apply(system, on_cells, on_facets), weight_bounds=bounds)
        for system in systems
    ]


def _refuse_crossing(point: Floats, verb: str = "crosses") -> None:
    raise InputError(
        f"the section {verb} the axis x = 0 near {place(point)}; x is the radius, so draw only the "
        "half with x >= 0", "coordinates",
    )  # fmt: skip


def _bulges(mesh: Mesh, charts: Charts) -> Flags:
    """Flag the boundary facets (B,) whose middle is not where the straight facet has it."""
    sites = mesh.facet_sites(mesh.boundary.cells, mesh.boundary.sides).mean(axis=1, keepdims=True)
    shifts = charts.derivatives(0, sites)[0, 0] if len(sites) == 3 else 0 * sites[0, 0]
    return np.abs(shifts) > _ON_AXIS * mesh.extent


def _radius_ratios(charts: Charts, extent: float) -> Floats:
    """Bounds (2, C + 1) of the true radius over the straight one. The last are for no chart."""
    straight = charts.vertices[..., 0] @ bernstein.indices(3, charts.degree).T / charts.degree
    true, is_off = straight + charts.displacements[..., 0], straight > _ON_AXIS * extent
    is_wrong = np.where(is_off, true <= 0, np.abs(true) > 100 * _ON_AXIS * extent)
    if is_wrong.any():
        _refuse_crossing(
            charts.vertices[is_wrong.any(axis=1).argmax()].mean(axis=0), "crosses or grazes"
        )
    ratios = np.divide(true, straight, out=np.ones_like(true), where=is_off)
    return np.pad([ratios.min(axis=1), ratios.max(axis=1)], ((0, 0), (0, 1)), constant_values=1)
