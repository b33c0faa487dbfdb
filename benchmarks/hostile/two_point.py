"""The problem -(a u')' + b u' + c u = f1 + f2' on an interval, solved by power series."""

import cmath
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, getcontext
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from benchmarks.hostile.profiles import ONE, ZERO, Polynomial, Profile, polynomial_at


class End(NamedTuple):
    """The condition of_u u + of_flux s = value, where s = -a u' - f2."""

    of_u: Decimal
    of_flux: Decimal
    value: Decimal


def _series(
    data: list[Polynomial], width: Decimal, start: tuple[Decimal, Decimal]
) -> tuple[Polynomial, Polynomial]:
    """The Taylor coefficients of u and s, from a u' = -s - f2 and s' = f1 - b u' - c u."""
    a, b, c, f1, f2 = data
    u = [start[0]]
    s = [start[1]]
    slope = list[Decimal]()
    negligible = ONE.scaleb(-(getcontext().prec * 2 // 3))
    largest_u = abs(u[0])
    largest_s = abs(s[0])
    power = ONE
    # The recurrence looks this far back, so that many small terms in a row end the series.
    memory = max(map(len, data)) + 2
    small_terms = 0
    while small_terms < memory:
        k = len(slope)
        known = sum(a[j] * slope[k - j] for j in range(1, min(len(a), k + 1)))
        slope.append(-(s[k] + (f2[k] if k < len(f2) else 0) + known) / a[0])
        loss = sum((b[j] * slope[k - j] for j in range(min(len(b), k + 1))), ZERO)
        loss += sum(c[j] * u[k - j] for j in range(min(len(c), k + 1)))
        u.append(slope[k] / (k + 1))
        s.append(((f1[k] if k < len(f1) else ZERO) - loss) / (k + 1))
        power *= width
        term_u = abs(u[-1]) * power
        term_s = abs(s[-1]) * power
        largest_u = max(largest_u, term_u)
        largest_s = max(largest_s, term_s)
        is_small = term_u <= negligible * largest_u and term_s <= negligible * largest_s
        small_terms = small_terms + 1 if is_small else 0
    return u, s


@dataclass(frozen=True)
class Operator:
    """-(a u')' + b u' + c u on (0, length), where a is positive and piecewise linear."""

    length: Decimal
    a: Profile
    b: Profile
    c: Profile

    def layers(self, breaks: Iterable[Decimal] = ()) -> list[tuple[Decimal, Decimal]]:
        """Stretches on which a changes by at most a third, so that the series converge."""
        points = sorted({*self.a.starts, *self.b.starts, *self.c.starts, *breaks, self.length})
        starts = []
        for start, end in pairwise(points):
            a = self.a.about(start)
            assert len(a) <= 2
            low, high = sorted((a[0], polynomial_at(a, end - start)))
            count = max(1, ceil(3 * (high / low - 1)))
            starts += [start + (end - start) * k / count for k in range(count)]
        return list(pairwise([*starts, self.length]))

    def solve(
        self, f1: Profile, f2: Profile, left: End, right: End, breaks: Iterable[Decimal] = ()
    ) -> tuple[Profile, Profile]:
        """u and s, by shooting. Their pieces also start at the `breaks`."""
        layers = self.layers([*f1.starts, *f2.starts, *breaks])
        starts = [start for start, _ in layers]
        nothing = Profile.constant(ZERO)

        def shoot(state: tuple[Decimal, Decimal], *loads: Profile) -> tuple[Profile, Profile]:
            potentials = []
            fluxes = []
            for start, end in layers:
                data = [x.about(start) for x in (self.a, self.b, self.c, *loads)]
                u, s = _series(data, end - start, state)
                state = polynomial_at(u, end - start), polynomial_at(s, end - start)
                potentials.append(u)
                fluxes.append(s)
            return Profile(starts, potentials), Profile(starts, fluxes)

        def at_right(u: Profile, s: Profile) -> Decimal:
            return right.of_u * u(self.length) + right.of_flux * s(self.length)

        first = (left.value / left.of_u, ZERO) if left.of_u else (ZERO, left.value / left.of_flux)
        loaded = shoot(first, f1, f2)
        free = shoot((left.of_flux, -left.of_u), nothing, nothing)
        share = Profile.constant((right.value - at_right(*loaded)) / at_right(*free))
        return loaded[0] + free[0] * share, loaded[1] + free[1] * share

    def resonance(self, left: End, right: End, number: int) -> float:
        """About the `number`-th k at which -(a u')' + b u' = k c u has a solution, for c > 0.

        It only chooses the problem, so coefficients that are frozen in each layer will do.
        """
        layers = [
            (float(end - start), *(float(x((start + end) / 2)) for x in (self.a, self.b, self.c)))
            for start, end in self.layers()
        ]

        def is_positive(k: float) -> bool:
            u = float(left.of_flux)
            s = -float(left.of_u)
            for width, a, b, c in layers:
                drift = b / a / 2
                root = cmath.sqrt(drift**2 - k * c / a)
                cosh = cmath.cosh(root * width).real
                sinh = (cmath.sinh(root * width) / root).real if root else width
                u, s = (
                    cosh * u - sinh * (drift * u + s / a),
                    cosh * s + sinh * (k * c * u + drift * s),
                )
            return float(right.of_u) * u + float(right.of_flux) * s > 0

        resistance = sum(width / a for width, a, _, _ in layers)
        low = 0.0
        high = 0.01 / (resistance * sum(width * c for width, _, _, c in layers))
        sign = is_positive(0)
        for _ in range(200):
            if is_positive(high) != sign:
                if (number := number - 1) == 0:
                    break
                sign = not sign
            low = high
            high = 1.3 * high
        while high - low > 1e-7 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if is_positive(middle) == sign else (low, middle)
        return high
