"""A mean is a `volume` or `trace` weight over its group's true size."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError
from golsfem.expressions.tree import ONE, Expression, apply
from golsfem.mesh.building.cuts import group_facets, inner_sides
from golsfem.problem.fields import Field
from golsfem.problem.output import InterfaceTrace, Mean, Output
from golsfem.problem.reading.outputs import added
from golsfem.reduction.sizes import RULE, area, true_shape, volume
from golsfem.reduction.step import Reduced, Stage

# The weights must give a group's centroid to within this share of the domain's size.
_CHECK_TOLERANCE = 1e-6
# On straight facets the centroid's integrand is at most quadratic, even around an axis.
_STRAIGHT_RULE = 2
# A cheap rule checks the volume, to within what it can do on coarse curved cells.
_CHECK_RULE = 6
_VOLUME_TOLERANCE = 1e-3

_Check = Callable[[], None]


def spread_means(stage: Stage) -> Reduced:
    """Write the means of the output as weights."""
    output = stage.output
    if not output.means:
        return Reduced(stage)
    checks = []
    for mean in output.means:
        spread = _on_facets if mean.is_on_facets else _on_cells
        output, check = spread(stage, output, mean)
        checks.append(check)
    return Reduced(stage.restated(stage.systems[0], replace(output, means=())), checks=checks)


def _on_cells(stage: Stage, output: Output, mean: Mean) -> tuple[Output, _Check]:
    true = true_shape(stage.stated, stage.shape)
    everywhere = frozenset(range(len(output.volume)))
    labels = everywhere if mean.group is None else true.mesh.region_groups[mean.group].labels
    density = apply("/", ONE, volume(true, labels))

    def check() -> None:
        cells = np.flatnonzero(np.isin(true.mesh.regions, list(labels)))
        mean_of_one = density.value * true.volumes(cells, _CHECK_RULE).sum()
        if abs(mean_of_one - 1) > _VOLUME_TOLERANCE:
            cause = "the weight of this mean does not give a constant its value"
            raise CheckError(cause, mean.weight.key)

    weights = dict.fromkeys(labels, _weighted(mean, density))
    return replace(output, volume=added(output.volume, weights)), check


def _on_facets(stage: Stage, output: Output, mean: Mean) -> tuple[Output, _Check]:
    """Each facet counts once, so each side of an inner one has half its weight."""
    assert mean.group is not None
    problem = stage.stated
    whole = true_shape(problem, stage.shape, uncut=True)
    size = area(whole, *group_facets(whole.mesh, whole.mesh.boundary_groups[mean.group]))
    if not size.value:
        raise InputError(
            "this lies on the axis and has no area; ask for a point on it", mean.weight.key
        )
    group = problem.mesh.boundary_groups[mean.group]
    inner_parts = problem.domain.inner_parts
    half = apply("/", 0.5, size)
    densities = {
        part: half if part in inner_parts else apply("/", 1, size) for part in group.labels
    }
    on_interface = half if group.is_interior else None
    if on_interface:
        trace = InterfaceTrace(mean.group, _weighted(mean, on_interface))
        output = replace(output, interface_traces=(*output.interface_traces, trace))
    weights = {part: _weighted(mean, density) for part, density in densities.items()}
    cut = true_shape(problem, stage.shape)
    check = partial(_check_on_facets, cut, whole, mean, densities, on_interface)
    return replace(output, trace=added(output.trace, weights)), check


def _weighted(mean: Mean, density: Expression) -> Field:
    return Field((apply("*", mean.weight.entries[0], density),), key=mean.weight.key)


def _check_on_facets(
    cut: TrueShape,
    whole: TrueShape,
    mean: Mean,
    densities: dict[int, Expression],
    on_interface: Expression | None,
) -> None:
    """The `densities` by part, and that on the interface, must give the group's centroid."""
    assert mean.group is not None
    group = whole.mesh.boundary_groups[mean.group]
    origin = whole.mesh.points.mean(axis=0)[:, None, None]

    def moments(true: TrueShape, cells: Integers, sides: Integers) -> Floats:
        """The integrals (d + 1,) of 1 and of the scaled coordinates."""
        samples = true.on_facets(cells, sides, RULE if true.element_maps else _STRAIGHT_RULE)
        offsets = (samples.points - origin) / whole.mesh.extent
        return np.append(samples.weights.sum(), (offsets * samples.weights).sum(axis=(1, 2)))

    direct = moments(whole, *group_facets(whole.mesh, group))
    found = np.zeros_like(direct)
    boundary = cut.mesh.boundary
    for part, density in densities.items():
        members = boundary.parts == part
        found += density.value * moments(cut, boundary.cells[members], boundary.sides[members])
    if on_interface:
        sides, cells = map(np.ravel, inner_sides(whole.mesh, group))
        found += on_interface.value * moments(whole, cells, sides)
    if np.abs(found - direct / direct[0]).max() > _CHECK_TOLERANCE:
        raise CheckError("the weights of this mean do not average over its group", mean.weight.key)
