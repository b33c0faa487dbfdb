"""A singular function on one cell of a vertex patch, as formulas that know their own size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import enclose_all
from golsfem.expressions.rewriting import subtract
from golsfem.expressions.tree import ZERO, Expression, apply, coordinate, enveloped
from golsfem.mesh.simplicial import Mesh

# A corner this much nearer to the pole than the others is the pole, less a sliver.
_TOUCHING = 1e-4
# Up to this diameter over its distance, a rule 3 degrees higher has under 0.4 of the error.
REACH = 6.0
# No quadrature rule overrates the mean of a pole by more than this.
QUADRATURE_EXCESS = 2.0
# How far a point or a node may be from where a datum is meant, over the size of the domain.
POINT_BLUR = 1e-12
# The power m of the cutoff 1 - z_1^m is one higher for the stronger pole.
_POWER_FOR_LOGARITHM = 3
_POWER_FOR_RECIPROCAL = 4
# The orders of the moments that stand for the size of a singular factor at the pole.
_MEAN = 1
_ROOT_MEAN_SQUARE = 2

Term = Expression | float


def total(*terms: Term) -> Expression:
    """The sum of formulas and numbers, as a formula."""
    return reduce(partial(apply, "+"), terms, ZERO)


def times(first: Term, *others: Term) -> Expression:
    """The product of formulas and numbers, as a formula."""
    return reduce(partial(apply, "*"), others, total(first))


def inner(left: Iterable[Term], right: Iterable[Term]) -> Expression:
    """The dot product."""
    return total(*(times(*pair) for pair in zip(left, right, strict=True)))


def offsets_from(origin: Floats) -> list[Expression]:
    """The d entries of x - `origin`."""
    return [apply("-", coordinate(axis), start) for axis, start in enumerate(origin.tolist())]


def affine(mesh: Mesh, cell: int, values: Floats) -> Expression:
    """The linear function with these `values` (d + 1,) at the corners of a cell."""
    slope = (values - values[0]) @ mesh.gradients(np.array([cell]))[:, :, 0]
    origin = mesh.points[mesh.corners[0, cell]]
    return total(float(values[0]), inner(slope.tolist(), offsets_from(origin)))


class SingularFunction:
    """S in z = M (x - x0) with rho = |z|, and the cutoff chi = 1 - z_1^m.

    On a simplex that touches x0, a singular factor has no largest value. It is enclosed by its root
    mean square instead, or by its mean if it only goes into the known part of the output.

    - `distance` is rho, and `value` is S. `integrable` is S too, enclosed by its mean.
    - `cutoff` is chi. `plain_cutoff` is chi as a bare polynomial, for Dirichlet data.
    - `scaled_slope` is rho grad S, and `slope` is grad(chi S).
    - `cutoff_slope` is grad chi, and `scaled_cutoff_slope` is grad chi / rho.
    """

    def __init__(
        self, position: Floats, frame: Floats, numbers: Sequence[float], is_turned: bool
    ) -> None:
        """`numbers` are (a, b, e) for a log rho + b theta + e, or (C,) for C / rho."""
        self._position = position
        self._frame = frame
        self._is_turned = is_turned
        self.numbers = numbers
        offsets = offsets_from(position)
        z = [inner(row, offsets) for row in frame.tolist()]
        self.distance = reduce(partial(apply, "hypot"), z)
        units = [
            self._bounded(apply("/", entry, self.distance), partial(_at_most, 1.0)) for entry in z
        ]
        self._units = units
        # The gradient of S by z is `directions` times `slope_size`, which is `growth` / rho.
        self.is_logarithmic = len(numbers) == 3
        if self.is_logarithmic:
            a, b, e = numbers
            logarithm = self._bounded(apply("log", self.distance), _logarithm_size)
            tangent = apply("/", z[1], z[0])
            angle = self._bounded(apply("atan", tangent), partial(_at_most, np.pi / 2))
            self.value = total(times(a, logarithm), times(b, angle), e)
            self.integrable = self.value
            directions = [inner((a, -b), units), inner((b, a), units)]
            growth = total(1)
            slope_size = self._reciprocal(1, _MEAN)
            power = _POWER_FOR_LOGARITHM
        else:
            factor = numbers[0]
            self.value = times(factor, self._reciprocal(1, _ROOT_MEAN_SQUARE))
            self.integrable = times(factor, self._reciprocal(1, _MEAN))
            directions = [times(-factor, unit) for unit in units]
            growth = self._reciprocal(1, _ROOT_MEAN_SQUARE)
            slope_size = self._reciprocal(2, _MEAN)
            power = _POWER_FOR_RECIPROCAL
        directions = [inner(column, directions) for column in frame.T.tolist()]
        self.scaled_slope = [times(direction, growth) for direction in directions]

        self.plain_cutoff = apply("-", 1, apply("**", z[0], power))
        self.cutoff = smooth(self.plain_cutoff)
        one_power_less = smooth(apply("**", z[0], power - 1))
        two_powers_less = smooth(apply("**", z[0], power - 2))
        factors = [-power * entry for entry in frame[0].tolist()]
        self.cutoff_slope = [times(entry, one_power_less) for entry in factors]
        over_distance = times(two_powers_less, units[0])
        self.scaled_cutoff_slope = [times(entry, over_distance) for entry in factors]
        self.slope = [
            total(times(self.cutoff, direction, slope_size), times(self.value, of_cutoff))
            for direction, of_cutoff in zip(directions, self.cutoff_slope, strict=True)
        ]

    def carrier(self, direction: Floats) -> list[Expression]:
        """S = C / rho times the `direction`, with a radial part that cancels its divergence."""
        along = inner((self._frame @ direction).tolist(), self._units)
        radial = [inner(row, self._units) for row in np.linalg.inv(self._frame).tolist()]
        return [
            times(self.value, total(entry, times(along, outward)))
            for entry, outward in zip(direction.tolist(), radial, strict=True)
        ]

    def changes(self, formulas: Sequence[Expression], at_pole: Sequence[float]) -> list[Expression]:
        """Each (formula - at_pole) / rho, which the mean value theorem bounds."""
        slopes = _Slopes(tuple(formulas), np.linalg.norm(np.linalg.inv(self._frame), axis=1))

        def change(formula: Expression, value: float) -> Expression:
            quotient = times(subtract(formula, total(value)), self._reciprocal(1, _MEAN))
            size = partial(slopes, formulas.index(formula))
            return self._bounded(quotient, size, is_singular_factor=False)

        once = cache(change)
        return [
            once(formula, value) if formula.cell_degree else ZERO
            for formula, value in zip(formulas, at_pole, strict=True)
        ]

    def regular(self, formula: Expression, size: float) -> Expression:
        """Mark a formula as being as smooth as S, and at most `size` all over the cell."""
        envelope = _Envelope(self._position, self._frame, partial(_at_most, size), True, size)
        return enveloped(formula, envelope)

    def _reciprocal(self, power: int, order: int) -> Expression:
        """rho^-power, enclosed by its mean (`order` 1) or its root mean square (2)."""
        size = partial(_reciprocal_size, power, order, self._is_turned)
        return self._bounded(apply("**", apply("inverse", self.distance), power), size)

    def _bounded(
        self, formula: Expression, size: "Size", is_singular_factor: bool = True
    ) -> Expression:
        return enveloped(formula, _Envelope(self._position, self._frame, size, is_singular_factor))


# Maps simplices (d, k, n) that touch the pole, and the z (d, k - 1, n) of their far corners, to the
# size of a formula on them.
Size = Callable[[Floats, Floats], Floats | float]


@dataclass(frozen=True, eq=False)
class _Envelope:
    """The size and the non-smooth remainder of a formula in z = `frame` (x - `position`).

    Away from the pole the size is `elsewhere`, where NaN leaves it to interval arithmetic.
    """

    position: Floats
    frame: Floats
    size: Size
    is_singular_factor: bool
    elsewhere: float = np.nan

    def __call__(self, corners: Floats) -> tuple[Floats, Floats | None]:
        shifts = corners[: len(self.position)] - self.position[:, None, None]
        z = np.tensordot(self.frame, shifts, 1)
        z = np.take_along_axis(z, np.argsort(z[:1], axis=1), axis=1)
        sizes = np.full(corners.shape[-1], self.elsewhere)
        touches = z[0, 0] <= _TOUCHING * z[0, 1]
        if touches.any():
            sizes[touches] = self.size(corners[..., touches], z[:, 1:, touches])
        # At the pole there is a rule in polar form, for which only the far corners count.
        is_smooth = np.where(touches, apparent_size(z[:, 1:]), apparent_size(z)) <= REACH
        return sizes, np.where(is_smooth, 0, np.inf) if self.is_singular_factor else None


class _Slopes:
    """Bounds of the slopes of some `formulas` by rho, where `reach` (d,) bounds those of x."""

    def __init__(self, formulas: tuple[Expression, ...], reach: Floats) -> None:
        self._formulas = formulas
        self._reach = reach
        self._latest: tuple[bytes, Floats] | None = None

    def __call__(self, index: int, corners: Floats, _: Floats) -> Floats:
        latest = self._latest  # the formulas share most of their parts, so all are done at once
        if latest is None or latest[0] != corners.tobytes():
            count = len(self._formulas)
            axes = range(len(self._reach))
            slopes = (derivative(formula, axis) for formula in self._formulas for axis in axes)
            found = enclose_all((*self._formulas, *slopes), corners)
            steep = [np.maximum(-slope.low, slope.high) for slope in found[count:]]
            bounds = self._reach @ np.reshape(steep, (count, len(axes), -1))
            jumps = [value.jumps for value in found[:count]]
            latest = corners.tobytes(), np.where(jumps, np.inf, bounds)
            self._latest = latest
        return latest[1][index]


def _at_most(size: float, *_: Floats) -> float:
    return size


def _reciprocal_size(power: int, order: int, is_turned: bool, _: Floats, far: Floats) -> Floats:
    """The moment (n,) of this `order` of rho^-power, on cones from the pole to `far` corners."""
    rank = far.shape[1]
    room = rank + is_turned - power * order
    moment = QUADRATURE_EXCESS * rank / room if room > 0 else np.inf
    return moment ** (1 / order) / far[0].min(axis=0) ** power


def _logarithm_size(_: Floats, far: Floats) -> Floats:
    """The root mean square (n,) of log rho, on cones from the pole to `far` corners."""
    ends = np.log([far[0].min(axis=0), np.linalg.norm(far, axis=0).max(axis=0)])
    return np.abs(ends).max(axis=0) + np.sqrt(2 * QUADRATURE_EXCESS) / far.shape[1]


def smooth(formula: Expression) -> Expression:
    """Mark a formula as adding no roughness, like a power of z_1. A NaN in it becomes zero."""
    return enveloped(formula, _smooth_envelope)


def _smooth_envelope(corners: Floats) -> tuple[Floats, Floats]:
    return np.full(corners.shape[-1], np.nan), np.zeros(corners.shape[-1])


def apparent_size(z: Floats) -> Floats:
    """At least the diameter of simplices (d, k, n), over their distance from 0.

    All factors of a singular function are singular there alone, so their product is as smooth
    as each of them.
    """
    directions = np.concatenate([z, z.sum(axis=1, keepdims=True)], axis=1)
    with np.errstate(invalid="ignore"):  # a corner may be the pole itself
        reaches = np.einsum("dkn,djn->kjn", z, directions / np.linalg.norm(directions, axis=0))
    # The least projection of the corners on any direction is a lower bound of the distance.
    distances = np.fmax(np.fmax.reduce(reaches.min(axis=0)), z[0].min(axis=0).clip(0))
    diameters = np.linalg.norm(z[:, None] - z[:, :, None], axis=0).max(axis=(0, 1))
    return np.divide(diameters, distances, out=np.full(len(distances), np.inf), where=distances > 0)


def polar_sizes(pole: Floats, simplices: Floats) -> Floats:
    """How wide (n,) `simplices` (d or more, k, n) look from a `pole` (d,).

    One at the pole has a rule in polar form, for which only its other corners count.
    """
    offsets = simplices[: len(pole)] - pole[:, None, None]
    distances = np.linalg.norm(offsets, axis=0)
    order = np.argsort(distances, axis=0)
    offsets = np.take_along_axis(offsets, order[None], axis=1)
    nearest, second = np.take_along_axis(distances, order[:2], axis=0)
    touches = nearest <= _TOUCHING * second
    return np.where(touches, apparent_size(offsets[:, 1:]), apparent_size(offsets))


def polar_envelope(poles: Floats, simplices: Floats) -> tuple[Floats, Floats]:
    """For a function of the direction from some `poles` (m, d): no size, and its roughness (n,)."""
    sizes = np.max([polar_sizes(pole, simplices) for pole in poles], axis=0)
    return np.full(len(sizes), np.nan), np.where(sizes <= REACH, 0, np.inf)
