"""A mean is a `volume` or `trace` weight over its group's true size."""

from dataclasses import replace

from golsfem.errors import InputError
from golsfem.expressions.tree import ONE, Expression, apply
from golsfem.mesh.building.cuts import group_facets
from golsfem.problem.fields import Field
from golsfem.problem.output import InterfaceTrace, Mean, Output
from golsfem.problem.reading.outputs import added
from golsfem.reduction.sizes import area, stated_shape, volume
from golsfem.reduction.stage import MeanDensity, Stage


def spread_means(stage: Stage) -> Stage:
    """Write the means of the output as weights."""
    output = stage.output
    if not output.means:
        return stage
    densities = tuple(
        _on_facets(stage, mean) if mean.is_on_facets else _on_cells(stage, mean)
        for mean in output.means
    )
    for mean, density in zip(output.means, densities, strict=True):
        output = _with_weights(output, mean, density)
    spread = stage.restated(stage.systems[0], replace(output, means=()))
    return replace(spread, mean_densities=densities)


def _on_cells(stage: Stage, mean: Mean) -> MeanDensity:
    """One over the true volume of the mean's regions."""
    true = stated_shape(stage.stated, stage.shape)
    everywhere = frozenset(range(len(stage.output.volume)))
    labels = everywhere if mean.group is None else true.mesh.region_groups[mean.group].labels
    return MeanDensity(dict.fromkeys(labels, apply("/", ONE, volume(true, labels))))


def _on_facets(stage: Stage, mean: Mean) -> MeanDensity:
    """One over the true area. Each facet counts once, so each side of an inner one has half."""
    assert mean.group is not None
    problem = stage.stated
    whole = stated_shape(problem, stage.shape, uncut=True)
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
    return MeanDensity(densities, half if group.is_interior else None)


def _with_weights(output: Output, mean: Mean, density: MeanDensity) -> Output:
    """The `output` with the mean's weight times its `density` added."""
    weights = {label: _weighted(mean, factor) for label, factor in density.by_label.items()}
    if not mean.is_on_facets:
        return replace(output, volume=added(output.volume, weights))
    if density.on_interface and mean.group is not None:
        trace = InterfaceTrace(mean.group, _weighted(mean, density.on_interface))
        output = replace(output, interface_traces=(*output.interface_traces, trace))
    return replace(output, trace=added(output.trace, weights))


def _weighted(mean: Mean, density: Expression) -> Field:
    return Field((apply("*", mean.weight.entries[0], density),), key=mean.weight.key)
