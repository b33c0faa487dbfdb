"""The true sizes of regions and boundary parts."""

from collections.abc import Collection
from dataclasses import replace
from math import fsum

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, sum_by
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import Expression, number
from golsfem.mesh import bernstein
from golsfem.mesh.simplicial import Shape
from golsfem.problem.definition import Definition
from golsfem.reduction.revolution import on_the_axis

RULE = 14
_TWO_RULES = {2: (RULE, 20), 3: (11, RULE)}


def true_box(problem: Definition) -> Floats:
    """The least and the largest coordinates (2, d). Curves are sampled, and so get four digits."""
    points = (problem.shape.mesh if problem.shape else problem.mesh).points
    box = np.array([points.min(axis=0), points.max(axis=0)])
    if problem.shape is None:
        return box
    charts, corners = problem.shape.charts, box.shape[1] + 1
    controls = bernstein.indices(corners, charts.degree) / charts.degree @ charts.vertices
    controls += charts.displacements
    beyond = controls[((controls < box[0]) | (controls > box[1])).any(axis=(1, 2))]
    steps = 80 if corners == 3 else 20
    table = bernstein.basis(charts.degree, bernstein.indices(corners, steps).T / steps).T
    found = np.vstack([box, *(f(table @ x, axis=0) for x in beyond for f in (np.min, np.max))])
    digits = 3 - int(np.floor(np.log10(np.ptp(found, axis=0).min())))
    return np.round([found.min(axis=0), found.max(axis=0)], digits) + 0.0


def true_shape(problem: Definition, shape: Shape | None, *, uncut: bool = False) -> TrueShape:
    """The problem's domain on this `shape`, or else on the polygon; with or without its cuts."""
    mesh = problem.layout.uncut(shape) if uncut else shape.mesh if shape else problem.mesh
    if problem.is_axisymmetric:
        mesh = replace(mesh, points=on_the_axis(mesh))
    return TrueShape(mesh, shape.charts if shape else None, problem.is_axisymmetric)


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
    return _total(
        true, cells, *(true.volumes(cells, degree) for degree in _TWO_RULES[true.mesh.dimension])
    )


def area(true: TrueShape, cells: Integers, sides: Integers) -> Expression:
    """The size of the local facets `sides` (n,) of `cells`, as a constant that knows its error."""
    return _total(true, cells, *(true.areas(cells, sides, degree) for degree in _TWO_RULES[2]))


def _total(true: TrueShape, cells: Integers, rough: Floats, sizes: Floats) -> Expression:
    """The sum of `sizes` (n,), with the error of quadrature, of rounding and of the gaps."""
    mesh = true.mesh
    strains = mesh.blur[cells] + 8 * EPSILON + true.gaps()[cells] * mesh.steepness(cells)
    error = 3 * np.abs(sizes - rough).sum() + sizes @ strains
    return number(Constant.of(fsum(sizes.tolist()), float(error)))
