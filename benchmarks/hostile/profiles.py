"""Piecewise polynomials of one variable, in decimal arithmetic at the context's precision."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, getcontext
from itertools import zip_longest

import mpmath

ZERO = Decimal(0)
ONE = Decimal(1)
Polynomial = Sequence[Decimal]
_GAUSSIAN_REACH = 15  # in widths; exp(-15^2) is 2e-98


def polynomial_at(polynomial: Polynomial, point: Decimal) -> Decimal:
    """The sum of polynomial[k] point^k."""
    value = ZERO
    for coefficient in reversed(polynomial):
        value = value * point + coefficient
    return value


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    result = [ZERO] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            result[i + j] += a * b
    return result


def _gaussian_moments(end: Decimal, count: int) -> list[Decimal]:
    """Antiderivatives of r^k exp(-r^2) at `end`: m_k = ((k - 1) m_(k-2) - r^(k-1) exp(-r^2))/2."""
    end = max(-Decimal(_GAUSSIAN_REACH), min(end, Decimal(_GAUSSIAN_REACH)))
    with mpmath.workdps(getcontext().prec):
        is_far = abs(end) == _GAUSSIAN_REACH
        erf = int(ONE.copy_sign(end)) if is_far else mpmath.erf(mpmath.mpf(str(end)))
        first = Decimal(str(mpmath.sqrt(mpmath.pi) / 2 * erf))
    height = (-end * end).exp()
    moments = [first, -height / 2]
    for k in range(2, count):
        moments.append(((k - 1) * moments[k - 2] - end ** (k - 1) * height) / 2)
    return moments[:count]


@dataclass(frozen=True)
class Profile:
    """From starts[i] on, the polynomial pieces[i] in t - starts[i]. The first start is 0.

    With `gaussian` = (centre, width), all is multiplied by exp(-((t - centre)/width)^2).
    """

    starts: Sequence[Decimal]
    pieces: Sequence[Polynomial]
    gaussian: tuple[Decimal, Decimal] | None = None

    @staticmethod
    def constant(value: Decimal) -> "Profile":
        """The same value everywhere."""
        return Profile([ZERO], [[value]])

    def about(self, point: Decimal, centre: Decimal | None = None) -> Polynomial:
        """The piece just after `point`, in powers of t - `centre`, or else of t - `point`."""
        index = bisect_right(self.starts, point) - 1
        shift = (point if centre is None else centre) - self.starts[index]
        result = list(self.pieces[index])
        for done in range(len(result) - 1 if shift else 0):
            for k in range(len(result) - 2, done - 1, -1):
                result[k] += shift * result[k + 1]
        return result

    def __call__(self, point: Decimal) -> Decimal:
        """The value just after `point`."""
        index = bisect_right(self.starts, point) - 1
        value = polynomial_at(self.pieces[index], point - self.starts[index])
        if self.gaussian is None:
            return value
        distance = abs(point - self.gaussian[0]) / self.gaussian[1]
        return value * (-distance * distance).exp() if distance < _GAUSSIAN_REACH else ZERO

    def __add__(self, other: "Profile") -> "Profile":
        assert self.gaussian is None and other.gaussian is None
        starts = sorted({*self.starts, *other.starts})
        pairs = (zip_longest(self.about(x), other.about(x), fillvalue=ZERO) for x in starts)
        return Profile(starts, [[a + b for a, b in pair] for pair in pairs])

    def __mul__(self, other: "Profile") -> "Profile":
        assert self.gaussian is None or other.gaussian is None
        starts = sorted({*self.starts, *other.starts})
        pieces = [_product(self.about(x), other.about(x)) for x in starts]
        return Profile(starts, pieces, self.gaussian or other.gaussian)

    def derivative(self) -> "Profile":
        """The derivative within the pieces."""
        assert self.gaussian is None
        pieces = [[k * a for k, a in enumerate(piece)][1:] or [ZERO] for piece in self.pieces]
        return Profile(self.starts, pieces)

    def integral(self, length: Decimal) -> Decimal:
        """The integral over (0, `length`)."""
        total = ZERO
        ends = [*self.starts[1:], length]
        for start, end, piece in zip(self.starts, ends, self.pieces, strict=True):
            if self.gaussian is None:
                primitive = [ZERO, *(a / (k + 1) for k, a in enumerate(piece))]
                total += polynomial_at(primitive, end - start)
                continue
            centre, width = self.gaussian
            low, high = (_gaussian_moments((x - centre) / width, len(piece)) for x in (start, end))
            for k, a in enumerate(self.about(start, centre)):
                total += a * width ** (k + 1) * (high[k] - low[k])
        return total
