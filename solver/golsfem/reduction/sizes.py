"""The true sizes of regions and boundary parts."""

from collections.abc import Collection
from dataclasses import replace
from math import fsum

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers
from golsfem.elements.blocks import facet_blocks
from golsfem.elements.space import Space
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import ONE, Expression, number
from golsfem.mesh.simplicial import CurvedShape, Mesh
from golsfem.problem.fields import Field
from golsfem.problem.reading.definition import Definition
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.revolution import on_the_axis

# The degree of quadrature for sizes. The densities of curved simplices need a high one.
RULE = 14
# By dimension, two rules whose difference estimates the error of the higher one.
_TWO_RULES = {2: (RULE, 20), 3: (11, RULE)}
# The degree of a rule that integrates the radius along a curved facet to rounding.
_WEIGHT_RULE = 21
# That error is taken to be at most this many times their difference.
_QUADRATURE_SAFETY = 3
# The share of a simplex's size that its arithmetic may lose.
_SIZE_NOISE = 8 * EPSILON


def stated_shape(
    problem: Definition, shape: CurvedShape | None, *, uncut: bool = False
) -> TrueShape:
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


def volume(true: TrueShape, labels: Collection[int]) -> Expression:
    """The size of some regions, as a constant that knows its error."""
    cells = np.flatnonzero(np.isin(true.mesh.regions, list(labels)))
    low, high = _TWO_RULES[true.mesh.dimension]
    strains = true.mesh.blur[cells] + _swept_shares(true, cells)
    return _total(true.volumes(cells, low), true.volumes(cells, high), strains)


def _swept_shares(true: TrueShape, cells: Integers) -> Floats:
    """The share (n,) of each cell that the outline of all the `cells` sweeps as its gaps close."""
    mesh = true.mesh
    if true.element_maps is None:
        return np.zeros(len(cells))
    facets = mesh.facets.of_cells[:, cells]
    is_outline = np.bincount(facets.ravel())[facets] == 1
    # A facet's size over its cell's is d times the slope of the coordinate opposite.
    slopes = np.linalg.norm(mesh.gradients(cells), axis=1)
    return (
        mesh.dimension
        * true.strains(cells)
        * (slopes * is_outline).sum(axis=0)
        / slopes.sum(axis=0)
    )


def area(true: TrueShape, cells: Integers, sides: Integers) -> Expression:
    """The size of the local facets `sides` (n,) of `cells`, as a constant that knows its error."""
    low, high = _TWO_RULES[2]
    strains = true.mesh.blur[cells] + true.strains(cells, sides)
    return _total(true.areas(cells, sides, low), true.areas(cells, sides, high), strains)


def weighted_size(mesh: Mesh, system: FirstOrderSystem, parts: Collection[int]) -> float:
    """The integral of the plain `system`'s measure over the straight facets of some `parts`."""
    size = 0.0
    for part, block in facet_blocks(Space(mesh), _WEIGHT_RULE):
        if part in parts:
            weight = system.weight(mesh, block.cells[0]) or Field((ONE,))
            size += float(block.integrate(weight(block.points)).sum())
    return size


def _total(by_lower_rule: Floats, sizes: Floats, strains: Floats) -> Expression:
    """The sum of `sizes` (n,), with the error of quadrature and that of the `strains` (n,)."""
    error = _QUADRATURE_SAFETY * np.abs(sizes - by_lower_rule).sum()
    error += sizes @ (strains + _SIZE_NOISE)
    return number(Constant.of(fsum(sizes.tolist()), float(error)))
