"""Floating parts, by superposition: each is held at the value that gives it its net flux."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import number
from golsfem.problem.fields import Field
from golsfem.problem.system import NOTHING, FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import FacetData


def held_at(system: FirstOrderSystem, levels: Floats) -> FirstOrderSystem:
    """The system with the `levels` (k,) added to the Dirichlet data of its floating parts."""
    boundary = list(system.boundary)
    for part, condition in enumerate(boundary):
        if condition.floating is not None:
            level = float(levels[condition.floating])
            data = (condition.dirichlet or NOTHING) + Field((number(Constant.exactly(level)),))
            boundary[part] = replace(condition, dirichlet=data, level=level)
    return replace(system, boundary=tuple(boundary))


def _without_data(system: FirstOrderSystem) -> FirstOrderSystem:
    boundary = (
        replace(x, dirichlet=None if x.dirichlet is None else NOTHING, flux=NOTHING)
        for x in system.boundary
    )
    return replace(
        system, regions=tuple(x.homogeneous for x in system.regions), boundary=tuple(boundary)
    )


def _surplus(side: Approximation, quadrature: Quadrature) -> Floats:
    """How much more flux (k,) enters each floating part than should."""
    totals = np.zeros(side.system.floating_count)
    for part, block, cache in quadrature.facets:
        if (condition := side.system.boundary[part]).floating is not None:
            data = FacetData(condition, block, cache)
            totals[condition.floating] += data.integrate(
                block.normal_flux(side.coefficients) - data.flux
            ).sum()
    return totals


def settle(
    start: Approximation, quadrature: Quadrature, minimise: Callable[[Approximation], object]
) -> Approximation:
    """A start with the right levels. `minimise` solves in place, with all parts held."""
    count, bare = start.system.floating_count, _without_data(start.system)
    units = [
        Approximation(held_at(bare, x), start.space, np.zeros(start.space.size))
        for x in np.eye(count)
    ]
    for side in (start, *units):
        minimise(side)
    responses = np.column_stack([_surplus(side, quadrature) for side in units])
    levels = np.linalg.solve(responses, -_surplus(start, quadrature))
    start.coefficients[:] += levels @ [side.coefficients for side in units]
    return replace(start, system=held_at(start.system, levels))
