"""The true sizes of regions and boundary parts."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from math import fsum

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, sum_by
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import Expression, number
from golsfem.mesh.curved import bernstein
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import CurvedShape
from golsfem.problem.reading.definition import Definition
from golsfem.reduction.revolution import on_the_axis

# The degree of quadrature for sizes. The densities of curved simplices need a high one.
RULE = 14
# By dimension, two rules whose difference estimates the error of the higher one.
_TWO_RULES = {2: (RULE, 20), 3: (11, RULE)}
# That error is taken to be at most this many times their difference.
_QUADRATURE_SAFETY = 3
# The share of a simplex's size that its arithmetic may lose.
_SIZE_NOISE = 8 * EPSILON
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


def true_shape(problem: Definition, shape: CurvedShape | None, *, uncut: bool = False) -> TrueShape:
    """The problem's domain on this `shape`, or else on the polygon; with or without its cuts."""
    if uncut:
        mesh = problem.domain.uncut(shape)
    elif shape:
        mesh = shape.mesh
    else:
        mesh = problem.mesh
    if problem.is_axisymmetric:
        mesh = replace(mesh, points=on_the_axis(mesh))
    return TrueShape(mesh, shape.element_maps if shape else None, problem.is_axisymmetric)


def true_sizes(problem: Definition) -> tuple[Floats, Floats]:
    """The integral of 1 for each region and each part: along the curves, and around the axis."""
    true = true_shape(problem, problem.shape)
    boundary = true.mesh.boundary
    areas = true.areas(boundary.cells, boundary.sides, RULE)
    volumes = true.volumes(np.arange(true.mesh.cell_count), RULE)
    return sum_by(true.mesh.regions, volumes), sum_by(boundary.parts, areas)


def volume(true: TrueShape, labels: Collection[int]) -> Expression:
    """The size of some regions, as a constant that knows its error."""
    cells = np.flatnonzero(np.isin(true.mesh.regions, list(labels)))
    low, high = _TWO_RULES[true.mesh.dimension]
    return _total(true, cells, true.volumes(cells, low), true.volumes(cells, high))


def area(true: TrueShape, cells: Integers, sides: Integers) -> Expression:
    """The size of the local facets `sides` (n,) of `cells`, as a constant that knows its error."""
    low, high = _TWO_RULES[2]
    return _total(true, cells, true.areas(cells, sides, low), true.areas(cells, sides, high))


def _total(true: TrueShape, cells: Integers, by_lower_rule: Floats, sizes: Floats) -> Expression:
    """The sum of `sizes` (n,), with the error of quadrature, of rounding and of the gaps."""
    mesh = true.mesh
    strains = mesh.blur[cells] + _SIZE_NOISE + true.gaps()[cells] * mesh.steepness(cells)
    error = _QUADRATURE_SAFETY * np.abs(sizes - by_lower_rule).sum() + sizes @ strains
    return number(Constant.of(fsum(sizes.tolist()), float(error)))
