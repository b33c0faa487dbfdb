"""The integrand of gamma0 = m(w) + l(v) - a(w, v), for any known functions w and v.

A reduction leaves gamma0 as it is, once w and v are taken along its way back.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, dot
from golsfem.problem.boundary import Condition
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem

# Integrals add up to zero within this share of their sizes, which leaves room for quadrature.
_TOLERANCE = 1e-6
# A sum within this many times its change between two rules may be the error of quadrature.
_QUADRATURE_SAFETY = 10


class Jet(NamedTuple):
    """A function at quadrature points: its `value` (q, m) and its `gradient` (d, q, m)."""

    value: Floats
    gradient: Floats

    @classmethod
    def zero(cls, dimension: int) -> "Jet":
        """The function 0, at any points."""
        return cls(np.zeros((1, 1)), np.zeros((dimension, 1, 1)))


@dataclass(frozen=True)
class Quadratic:
    """(1 + s . t)^2 + t_1 with t = (x - `centre`) / `length`, for some irrational slopes s."""

    centre: Floats
    length: float
    seed: int = 0

    def __call__(self, points: Floats) -> Jet:
        """The function at `points` (d or d + 1, q, m)."""
        dimension = len(self.centre)
        slopes = np.sin(1 + self.seed + 2 * np.arange(dimension))[:, None, None] / 2
        offsets = (points[:dimension] - self.centre[:, None, None]) / self.length
        root = 1 + dot(offsets, slopes)
        gradient = 2 * root * slopes
        gradient[0] += 1
        return Jet(root**2 + offsets[0], gradient / self.length)


def cell_terms(sides: Sequence[Coefficients], points: Floats, w: Jet, v: Jet) -> Floats:
    """The terms (k, q, m) of the integrand at `points`, without the weight of a revolution.

    The form a is the mean of what the primal and the adjoint system say that it is.
    """
    terms = [sides[1].known(points)]
    for data, own, test in zip(sides, (w, v), (v, w), strict=True):
        if data.source:
            terms.append(data.source(points) * test.value)
        if data.flux_source:
            terms.append(-_product(data.flux_source(points), test.gradient))
        if not (own.value.any() and test.value.any()):
            continue
        diffusion = data.diffusion(points)
        if data.diffusion.shape:
            flux = (diffusion * own.gradient).sum(axis=1)
        else:
            flux = diffusion * own.gradient
        terms.append(-_product(flux, test.gradient) / 2)
        terms.append(-data.reaction(points) * own.value * test.value / 2)
        if data.convection:
            terms.append(-_product(data.convection(points), own.gradient) * test.value / 2)
        if data.drift:
            terms.append(-_product(data.drift(points), test.gradient) * own.value / 2)
    return np.array([np.broadcast_to(term, points.shape[1:]) for term in terms])


def facet_terms(
    sides: Sequence[Condition], points: Floats, values: Sequence[Floats], drops: Sequence[Floats]
) -> Floats:
    """The terms (k, q, m) on boundary facets, for the `values` of w and v.

    `drops` are what the coefficient multiplies: those values, or their jumps at a joint.
    """
    primal = sides[0].fields
    adjoint = sides[1].fields
    exchange = drops[0] * drops[1] / (4 if sides[0].is_linked else 2)
    terms = [
        adjoint.known(points),
        -adjoint.flux(points) * values[0],
        -primal.flux(points) * values[1],
        -primal.coefficient(points) * exchange,
        -adjoint.coefficient(points) * exchange,
    ]
    return np.array([np.broadcast_to(term, points.shape[1:]) for term in terms])


def regions_of(systems: Sequence[FirstOrderSystem], label: int) -> list[Coefficients]:
    """Both sides' data on one region."""
    return [system.regions[label] for system in systems]


def parts_of(systems: Sequence[FirstOrderSystem], label: int) -> list[Condition]:
    """Both sides' conditions on one boundary part."""
    return [system.boundary[label] for system in systems]


def weighted(values: Floats, weight: Field | None, points: Floats) -> Floats:
    """`values` (..., q, m) times the weight of a revolution, if there is one."""
    return values if weight is None else values * weight(points)


def persistent_defect(
    terms_by_rule: Callable[[int], Floats], degrees: Sequence[int], noise: float = 0.0
) -> float:
    """By which share of their size some integrals fail to add up to zero; 0 if they do.

    `terms_by_rule` gives the integrals for a rule of some degree. A sum counts only if it is above
    the tolerance and the `noise`, and stays the same under the last two of the `degrees`.
    """
    sums = []
    for degree in degrees:
        terms = terms_by_rule(degree)
        size = np.abs(terms).sum()
        sums.append(terms.sum())
        if abs(sums[-1]) <= (_TOLERANCE + noise) * size:
            return 0.0
    if abs(sums[-1]) <= _QUADRATURE_SAFETY * abs(sums[-1] - sums[-2]):
        return 0.0
    return float(abs(sums[-1]) / size)


def _product(left: Floats, right: Floats) -> Floats:
    return (left * right).sum(axis=0)
