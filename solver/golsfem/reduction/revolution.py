"""A solid of revolution is its half section, with every integral weighted by 2 pi x."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import derivative
from golsfem.expressions.parser import parse
from golsfem.measure.axisymmetric import Axisymmetric
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import INSULATED
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Geometry
from golsfem.reduction.relabel import split
from golsfem.reduction.stage import Stage

# A node this close to the axis, over the size of the section, is on it.
_ON_AXIS = 1e-12
# A control point of an element map on the axis comes from a fit, and may be this many times as far.
_CONTROL_MARGIN = 100
_WEIGHT = Field((parse("2*pi*x", {}),), key="coordinates")
_SLOPE = Field(tuple(derivative(_WEIGHT.entries[0], axis) for axis in range(2)), (2,), _WEIGHT.key)


def axis_facets(mesh: Mesh, element_maps: ElementMaps | None) -> Flags:
    """Flag the boundary facets (B,) that lie on the axis."""
    ends = mesh.facet_vertices(mesh.boundary.cells, mesh.boundary.sides)
    has_ends_there = np.abs(ends[0]).max(axis=0) <= _ON_AXIS * mesh.extent
    if element_maps is None:
        return has_ends_there
    return has_ends_there & ~_is_displaced(mesh, element_maps)


def on_the_axis(mesh: Mesh) -> Floats:
    """The points (N, 2), with those that only rounding keeps off the axis put on it."""
    if mesh.dimension != 2:
        raise InputError(
            "a solid of revolution takes its half section, a 2D mesh, but this one is 3D",
            "coordinates",
        )
    is_radius = np.array([True, False])
    is_negligible = np.abs(mesh.points) <= _ON_AXIS * mesh.extent
    points = np.where(is_negligible & is_radius, 0, mesh.points)
    if points[:, 0].min() < 0:
        _refuse_crossing(points[points[:, 0].argmin()])
    return points


def revolve(stage: Stage) -> Stage:
    """Give both systems the axisymmetric measure, and the axis a part with no condition."""
    if not stage.stated.is_axisymmetric:
        return stage
    mesh = _snapped_to_axis(stage.mesh)
    maps = stage.element_maps
    labels = split(mesh, np.zeros_like(mesh.regions), 1 * axis_facets(mesh, maps))
    ratios = np.ones((2, 1)) if maps is None else _radius_ratios(maps, mesh.extent)
    measure = Axisymmetric(2 * np.pi * ratios)

    def on_cells(data: Coefficients, _: int) -> Coefficients:
        return replace(data, geometry=Geometry(_WEIGHT, _SLOPE))

    def on_facets(condition: Condition, is_axis: int) -> Condition:
        return INSULATED if is_axis else condition

    systems = [
        replace(labels.apply(system, on_cells, on_facets), measure=measure)
        for system in stage.systems
    ]
    return replace(stage, mesh=labels.mesh, systems=systems)


def _snapped_to_axis(mesh: Mesh) -> Mesh:
    """The mesh with the points of `on_the_axis`. Their moves count as a perturbation."""
    points = on_the_axis(mesh)
    moves = np.abs(points - mesh.points)[:, 0]
    if not moves.any():
        return mesh
    spans = np.moveaxis(points[mesh.corners[1:]] - points[mesh.corners[0]], 1, 2).copy()
    blur = mesh.blur + moves[mesh.corners].max(axis=0) * mesh.steepness()
    return replace(mesh, points=points, spans=spans, blur=blur)


def _refuse_crossing(point: Floats, verb: str = "crosses") -> None:
    raise InputError(
        f"the section {verb} the axis x = 0 near {place(point)}; x is the radius, so draw only the "
        "half with x >= 0",
        "coordinates",
    )


def _is_displaced(mesh: Mesh, element_maps: ElementMaps) -> Flags:
    """Flag the boundary facets (B,) whose middle is not where the straight facet has it."""
    sites = mesh.facet_sites(mesh.boundary.cells, mesh.boundary.sides).mean(axis=1, keepdims=True)
    is_curved = mesh.is_curved(mesh.boundary.cells)
    shifts = element_maps.derivatives(0, sites)[0, 0] if is_curved else 0 * sites[0, 0]
    return np.abs(shifts) > _ON_AXIS * mesh.extent


def _radius_ratios(element_maps: ElementMaps, extent: float) -> Floats:
    """Bounds (2, C + 1) of the true radius over the straight one. The last are for no map."""
    degree = element_maps.degree
    straight = element_maps.vertices[..., 0] @ bernstein.indices(3, degree).T / degree
    true = straight + element_maps.displacements[..., 0]
    is_off = straight > _ON_AXIS * extent
    is_wrong = np.where(is_off, true <= 0, np.abs(true) > _CONTROL_MARGIN * _ON_AXIS * extent)
    if is_wrong.any():
        first = is_wrong.any(axis=1).argmax()
        _refuse_crossing(element_maps.vertices[first].mean(axis=0), "crosses or grazes")
    ratios = np.divide(true, straight, out=np.ones_like(true), where=is_off)
    return np.pad([ratios.min(axis=1), ratios.max(axis=1)], ((0, 0), (0, 1)), constant_values=1)
