"""A singular function on one cell of a fan, as formulas that know how large they are at the
pole."""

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

Term = Expression | float


def total(*terms: Term) -> Expression:
    """Their sum."""
    return reduce(partial(apply, "+"), terms, ZERO)


def times(first: Term, *others: Term) -> Expression:
    """Their product."""
    return reduce(partial(apply, "*"), others, total(first))


def inner(left: Iterable[Term], right: Iterable[Term]) -> Expression:
    """The dot product."""
    return total(*(times(a, b) for a, b in zip(left, right, strict=True)))


def affine(mesh: Mesh, cell: int, values: Floats) -> Expression:
    """The linear function with these `values` (d + 1,) at the corners of a cell."""
    slope = (values - values[0]) @ mesh.gradients(np.array([cell]))[:, :, 0]
    origin = mesh.points[mesh.corners[0, cell]].tolist()
    shifts = [apply("-", coordinate(i), x) for i, x in enumerate(origin)]
    return total(float(values[0]), inner(slope.tolist(), shifts))


class Kernel:
    """S in z = M (x - x0) with rho = |z|, and the cutoff chi = 1 - z_1^m.

    On a simplex that touches x0, a singular factor has no largest value. It is enclosed by its root
    mean square instead, or by its mean if it only goes into the known part of the output.
    """

    def __init__(
        self, position: Floats, frame: Floats, numbers: Sequence[float], is_turned: bool
    ) -> None:
        """`numbers` are (a, b, e) for a log rho + b theta + e, or (C,) for C / rho."""
        self._position, self._frame, self._is_turned = position, frame, is_turned
        shifts = [apply("-", coordinate(i), x) for i, x in enumerate(position.tolist())]
        self._z = z = [inner(row, shifts) for row in frame.tolist()]
        self.distance = reduce(partial(apply, "hypot"), z)
        units = [self._bounded(apply("/", x, self.distance), partial(_at_most, 1.0)) for x in z]
        self._units, self.numbers = units, numbers
        if len(numbers) == 3:
            a, b, e = numbers
            logarithm = self._bounded(apply("log", self.distance), _logarithm_size)
            angle = self._bounded(
                apply("atan", apply("/", z[1], z[0])), partial(_at_most, np.pi / 2)
            )
            self.value = self.integrable = total(times(a, logarithm), times(b, angle), e)
            directions = [inner((a, -b), units), inner((b, a), units)]
            growth, slope_size, power = total(1), self._reciprocal(1, 1), 3
        else:
            self.value, self.integrable = (
                times(numbers[0], self._reciprocal(1, n)) for n in (2, 1)
            )
            directions = [times(-numbers[0], x) for x in units]
            growth, slope_size, power = self._reciprocal(1, 2), self._reciprocal(2, 1), 4
        directions = [inner(column, directions) for column in frame.T.tolist()]
        self.scaled_slope = [times(x, growth) for x in directions]  # rho grad S
        self.plain_cutoff = apply("-", 1, apply("**", z[0], power))
        self.cutoff = _smooth(self.plain_cutoff)
        outward, steeper = (_smooth(apply("**", z[0], power - k)) for k in (2, 1))
        self.cutoff_slope = [times(-power * x, steeper) for x in frame[0].tolist()]
        self.scaled_cutoff_slope = [
            times(-power * x, times(outward, units[0])) for x in frame[0].tolist()
        ]  # grad chi / rho
        self.slope = [  # of chi S
            total(times(self.cutoff, x, slope_size), times(self.value, y))
            for x, y in zip(directions, self.cutoff_slope, strict=True)
        ]

    def carrier(self, direction: Floats) -> list[Expression]:
        """S = C / rho times the `direction`, with a radial part that cancels its divergence."""
        along = inner((self._frame @ direction).tolist(), self._units)
        rows = zip(direction.tolist(), np.linalg.inv(self._frame).tolist(), strict=True)
        return [times(self.value, total(e, times(along, inner(x, self._units)))) for e, x in rows]

    def changes(self, formulas: Sequence[Expression], at_pole: Sequence[float]) -> list[Expression]:
        """Each (formula - at_pole) / rho, which the mean value theorem bounds."""
        slopes = _Slopes(tuple(formulas), np.linalg.norm(np.linalg.inv(self._frame), axis=1))

        def change(formula: Expression, value: float) -> Expression:
            quotient = times(subtract(formula, total(value)), self._reciprocal(1, 1))
            return self._bounded(quotient, partial(slopes, formulas.index(formula)), False)

        once = cache(change)
        return [once(x, y) if x.degree else ZERO for x, y in zip(formulas, at_pole, strict=True)]

    def regular(self, formula: Expression, size: float) -> Expression:
        """A formula that is as smooth as the kernel, and at most `size` all over the cell."""
        envelope = _Envelope(self._position, self._frame, partial(_at_most, size), True, size)
        return enveloped(formula, envelope)

    def _reciprocal(self, power: int, order: int) -> Expression:
        """rho^-power, enclosed by its mean (`order` 1) or its root mean square (2)."""
        size = partial(_reciprocal_size, power, order, self._is_turned)
        return self._bounded(apply("**", apply("inverse", self.distance), power), size)

    def _bounded(self, formula: Expression, size: "Size", is_kernel: bool = True) -> Expression:
        return enveloped(formula, _Envelope(self._position, self._frame, size, is_kernel))


# Maps simplices (d, k, n) that touch the pole, and the z (d, k - 1, n) of their far corners, to the
# size of a formula on them.
Size = Callable[[Floats, Floats], Floats | float]


@dataclass(frozen=True, eq=False)
class _Envelope:
    """The size and the roughness of a formula in z = `frame` (x - `position`), on any simplices.

    Away from the pole the size is `elsewhere`, where NaN leaves it to interval arithmetic.
    """

    position: Floats
    frame: Floats
    size: Size
    is_kernel: bool
    elsewhere: float = np.nan

    def __call__(self, corners: Floats) -> tuple[Floats, Floats | None]:
        shifts = corners[: len(self.position)] - self.position[:, None, None]
        z = np.tensordot(self.frame, shifts, 1)
        z = np.take_along_axis(z, np.argsort(z[:1], axis=1), axis=1)
        sizes = np.full(corners.shape[-1], self.elsewhere)
        if (touches := z[0, 0] <= _TOUCHING * z[0, 1]).any():
            sizes[touches] = self.size(corners[..., touches], z[:, 1:, touches])
        # At the pole there is a rule in polar form, for which only the far corners count.
        is_smooth = np.where(touches, apparent_size(z[:, 1:]), apparent_size(z)) <= REACH
        return sizes, np.where(is_smooth, 0, np.inf) if self.is_kernel else None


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
            self._latest = latest = corners.tobytes(), np.where(jumps, np.inf, bounds)
        return latest[1][index]


def _at_most(size: float, *_: Floats) -> float:
    return size


def _reciprocal_size(power: int, order: int, is_turned: bool, _: Floats, far: Floats) -> Floats:
    rank = far.shape[1]
    room = rank + is_turned - power * order
    moment = QUADRATURE_EXCESS * rank / room if room > 0 else np.inf
    return moment ** (1 / order) / far[0].min(axis=0) ** power


def _logarithm_size(_: Floats, far: Floats) -> Floats:
    ends = np.log([far[0].min(axis=0), np.linalg.norm(far, axis=0).max(axis=0)])
    return np.abs(ends).max(axis=0) + np.sqrt(2 * QUADRATURE_EXCESS) / far.shape[1]


def _smooth(polynomial: Expression) -> Expression:
    """A power of z_1 leaves the product as far from a singularity as it was."""
    return enveloped(polynomial, _no_roughness)


def _no_roughness(corners: Floats) -> tuple[Floats, Floats]:
    return np.full(corners.shape[-1], np.nan), np.zeros(corners.shape[-1])


def apparent_size(z: Floats) -> Floats:
    """At least the diameter of simplices (d, k, n), over their distance from 0.

    All factors of a kernel are singular there alone, so their product is no rougher than one.
    """
    directions = np.concatenate([z, z.sum(axis=1, keepdims=True)], axis=1)
    with np.errstate(invalid="ignore"):  # a corner may be the pole itself
        reaches = np.einsum("dkn,djn->kjn", z, directions / np.linalg.norm(directions, axis=0))
    distances = np.fmax(np.fmax.reduce(reaches.min(axis=0)), z[0].min(axis=0).clip(0))
    diameters = np.linalg.norm(z[:, None] - z[:, :, None], axis=0).max(axis=(0, 1))
    return np.divide(diameters, distances, out=np.full(len(distances), np.inf), where=distances > 0)
