"""Find the levels of the terminals by superposition, so that no flux leaks from any of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats
from golsfem.problem.fields import NOTHING
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import FacetData


def with_levels(
    start: Approximation, quadrature: Quadrature, minimise: Callable[[Approximation], object]
) -> Approximation:
    """The `start`, in place, with the right levels. `minimise` solves in place for given levels.

    The leaks are affine in the k levels, so k solves without data give their matrix.
    """
    count = start.system.constraints(start.space.mesh).terminal_count
    if not count:
        return start
    bare = _without_data(start.system)
    units = [
        Approximation(bare, start.space, np.zeros(start.space.size), tuple(levels))
        for levels in np.eye(count).tolist()
    ]
    for approximation in (start, *units):
        minimise(approximation)
    responses = np.column_stack([_leaks(unit, quadrature) for unit in units])
    levels = np.linalg.solve(responses, -_leaks(start, quadrature))
    start.coefficients[:] += levels @ [unit.coefficients for unit in units]
    return replace(start, levels=tuple(levels.tolist()))


def _without_data(system: FirstOrderSystem) -> FirstOrderSystem:
    regions = tuple(data.homogeneous for data in system.regions)
    boundary = tuple(condition.having(value=NOTHING, flux=NOTHING) for condition in system.boundary)
    return replace(system, regions=regions, boundary=boundary)


def _leaks(approximation: Approximation, quadrature: Quadrature) -> Floats:
    """The integral (k,) of tau . n - flux over each terminal, which should be zero."""
    leaks = np.zeros(approximation.system.constraints(approximation.space.mesh).terminal_count)
    for part, block, cache in quadrature.facets:
        if (terminal := approximation.system.boundary[part].terminal) is not None:
            data = FacetData(approximation.system, part, block, cache)
            surplus = block.normal_flux(approximation.coefficients) - data.flux
            leaks[terminal] += data.integrate(surplus).sum()
    return leaks
