"""Write an interval with only the digits that count."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext


def significant(value: float, lower: float, upper: float) -> tuple[str, str, str, str]:
    """The value, radius, lower and upper end, to the radius's second digit and rounded outwards."""
    with localcontext(prec=1000):
        centre, low, high = map(Decimal, (value, lower, upper))
        if low == high == 0:
            return "0", "0", "0", "0"
        last = centre.adjusted() - 15 if low == high else ((high - low) / 2).adjusted() - 1
        unit = Decimal(1).scaleb(last)
        centre = centre.quantize(unit)
        radius = max(high - centre, centre - low).quantize(unit, ROUND_CEILING)
        numbers = (
            centre,
            radius,
            low.quantize(unit, ROUND_FLOOR),
            high.quantize(unit, ROUND_CEILING),
        )
        is_plain = last <= 0 and max(abs(low), abs(high)) >= Decimal("1e-4")
        first, second, third, fourth = (
            format(x, "f" if is_plain else "e") if x else "0" for x in numbers
        )
    return first, second, third, fourth
