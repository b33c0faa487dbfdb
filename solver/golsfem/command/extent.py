"""The box and the sizes of the true shape, for `golsfem check` to show."""

from collections.abc import Iterator

import numpy as np

from golsfem.arrays import Floats, sum_by
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.problem.reading.definition import Definition
from golsfem.reduction.sizes import RULE, stated_shape

# By dimension, the steps along an edge at which a curved cell is sampled for the bounding box.
_BOX_STEPS = {2: 80, 3: 20}
# Samples may miss the extremes of a curve, so the box is rounded to this many digits.
_BOX_DIGITS = 4


def true_box(problem: Definition) -> Floats:
    """The least and the largest coordinates (2, d). Curves are sampled, and so get four digits."""
    points = (problem.shape.mesh if problem.shape else problem.mesh).points
    box = np.array([points.min(axis=0), points.max(axis=0)])
    if problem.shape is None:
        return box
    extremes = np.vstack([box, *_curved_extremes(problem.shape.element_maps, box)])
    least_width = np.ptp(extremes, axis=0).min()
    decimals = _BOX_DIGITS - 1 - int(np.floor(np.log10(least_width)))
    rounded = np.round([extremes.min(axis=0), extremes.max(axis=0)], decimals)
    return rounded + 0.0  # no negative zero


def _curved_extremes(element_maps: ElementMaps, box: Floats) -> Iterator[Floats]:
    """The least and the largest coordinates (d,) of each curved cell that may leave the `box`."""
    dimension = box.shape[1]
    degree = element_maps.degree
    controls = bernstein.indices(dimension + 1, degree) / degree @ element_maps.vertices
    controls += element_maps.displacements
    may_leave = ((controls < box[0]) | (controls > box[1])).any(axis=(1, 2))
    steps = _BOX_STEPS[dimension]
    basis = bernstein.basis(degree, bernstein.indices(dimension + 1, steps).T / steps).T
    for cell_controls in controls[may_leave]:
        samples = basis @ cell_controls
        yield samples.min(axis=0)
        yield samples.max(axis=0)


def true_sizes(problem: Definition) -> tuple[Floats, Floats]:
    """The integral of 1 for each region and each part: along the curves, and around the axis."""
    true = stated_shape(problem, problem.shape)
    boundary = true.mesh.boundary
    areas = true.areas(boundary.cells, boundary.sides, RULE)
    volumes = true.volumes(np.arange(true.mesh.cell_count), RULE)
    return sum_by(true.mesh.regions, volumes), sum_by(boundary.parts, areas)
