"""A mean is a `volume` or `trace` weight over its group's true size."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError, InputError
from golsfem.expressions.tree import ONE, Expression, apply
from golsfem.mesh.cuts import group_facets, inner_sides
from golsfem.mesh.simplicial import Shape
from golsfem.problem.definition import Definition
from golsfem.problem.fields import Field
from golsfem.problem.output import Mean, Output, Sheet
from golsfem.problem.terms import added
from golsfem.reduction.sizes import RULE, area, true_shape, volume

_CHECK_TOLERANCE = 1e-6
_CHECK_RULE = 6
_VOLUME_TOLERANCE = 1e-3  # for that rule on coarse curved cells


def spread_means(problem: Definition, terms: Output, shape: Shape | None) -> Output:
    """The output with its means written as weights, on this `shape` or else on the polygon."""
    for mean in terms.means:
        if mean.is_on_facets:
            terms = _on_facets(problem, terms, mean, shape)
        else:
            terms = _on_cells(problem, terms, mean, shape)
    return replace(terms, means=())


def _on_cells(problem: Definition, terms: Output, mean: Mean, shape: Shape | None) -> Output:
    true = true_shape(problem, shape)
    everywhere = frozenset(range(len(terms.volume)))
    labels = everywhere if mean.group is None else true.mesh.region_groups[mean.group].labels
    density = apply("/", ONE, volume(true, labels))
    cells = np.flatnonzero(np.isin(true.mesh.regions, list(labels)))
    if abs(density.value * true.volumes(cells, _CHECK_RULE).sum() - 1) > _VOLUME_TOLERANCE:
        raise CheckError(
            "the weight of this mean does not give a constant its value", mean.weight.key
        )
    return replace(
        terms, volume=added(terms.volume, dict.fromkeys(labels, _weighted(mean, density)))
    )


def _on_facets(problem: Definition, terms: Output, mean: Mean, shape: Shape | None) -> Output:
    """Each facet counts once, so each side of an inner one has half its weight."""
    assert mean.group is not None
    whole = true_shape(problem, shape, uncut=True)
    size = area(whole, *group_facets(whole.mesh, whole.mesh.boundary_groups[mean.group]))
    if not size.value:
        raise InputError(
            "this lies on the axis and has no area; ask for a point on it", mean.weight.key
        )
    group = problem.mesh.boundary_groups[mean.group]
    inner_parts = problem.layout.inner_parts
    half = apply("/", 0.5, size)
    densities = {
        part: half if part in inner_parts else apply("/", 1, size) for part in group.labels
    }
    on_sheet = half if group.is_interior else None
    _check_on_facets(true_shape(problem, shape), whole, mean, densities, on_sheet)
    if on_sheet:
        terms = replace(terms, sheets=(*terms.sheets, Sheet(mean.group, _weighted(mean, on_sheet))))
    weights = {part: _weighted(mean, density) for part, density in densities.items()}
    return replace(terms, trace=added(terms.trace, weights))


def _weighted(mean: Mean, density: Expression) -> Field:
    return Field((apply("*", mean.weight.entries[0], density),), key=mean.weight.key)


def _check_on_facets(
    cut: TrueShape,
    whole: TrueShape,
    mean: Mean,
    densities: dict[int, Expression],
    on_sheet: Expression | None,
) -> None:
    """The `densities` by part, and that on each side of a sheet, must give the group's centroid."""
    assert mean.group is not None
    group = whole.mesh.boundary_groups[mean.group]
    origin = whole.mesh.points.mean(axis=0)[:, None, None]

    def moments(true: TrueShape, cells: Integers, sides: Integers) -> Floats:
        """The integrals (d + 1,) of 1 and of the scaled coordinates."""
        samples = true.on_facets(cells, sides, RULE if true.charts else 2)
        offsets = (samples.points - origin) / whole.mesh.extent
        return np.append(samples.weights.sum(), (offsets * samples.weights).sum(axis=(1, 2)))

    direct = moments(whole, *group_facets(whole.mesh, group))
    found = np.zeros_like(direct)
    boundary = cut.mesh.boundary
    for part, density in densities.items():
        members = boundary.parts == part
        found += density.value * moments(cut, boundary.cells[members], boundary.sides[members])
    if on_sheet:
        sides, cells = map(np.ravel, inner_sides(whole.mesh, group))
        found += on_sheet.value * moments(whole, cells, sides)
    if np.abs(found - direct / direct[0]).max() > _CHECK_TOLERANCE:
        raise CheckError("the weights of this mean do not average over its group", mean.weight.key)
