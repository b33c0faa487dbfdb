"""Write an interval with only the digits that count."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext

_WORKING_DIGITS = 1000  # more than lie between the largest double and the smallest
_DOUBLE_DECIMALS = 15  # after the leading digit: all that are shown of an interval with no width
_SMALLEST_PLAIN = Decimal("1e-4")  # smaller numbers get an exponent, as they do in Python
_PLACE_DECIMALS = 4  # after the leading digit of the domain's size


def significant(value: float, lower: float, upper: float) -> tuple[str, str, str, str]:
    """The value, radius, lower and upper end, to the radius's second digit and rounded outwards."""
    with localcontext(prec=_WORKING_DIGITS):
        centre, low, high = map(Decimal, (value, lower, upper))
        if low == high == 0:
            return "0", "0", "0", "0"
        if low == high:
            last_place = centre.adjusted() - _DOUBLE_DECIMALS
        else:
            last_place = ((high - low) / 2).adjusted() - 1
        unit = Decimal(1).scaleb(last_place)
        centre = centre.quantize(unit)
        radius = max(high - centre, centre - low).quantize(unit, ROUND_CEILING)
        rounded_low = low.quantize(unit, ROUND_FLOOR)
        rounded_high = high.quantize(unit, ROUND_CEILING)
        is_plain = last_place <= 0 and max(abs(low), abs(high)) >= _SMALLEST_PLAIN

        def text(number: Decimal) -> str:
            return format(number, "f" if is_plain else "e") if number else "0"

        return text(centre), text(radius), text(rounded_low), text(rounded_high)


def rough_place(point: Iterable[float], extent: float) -> str:
    """A point, with the digits that tell it from others in a domain of this `extent`."""
    decimals = _PLACE_DECIMALS - Decimal(extent).adjusted()
    return "(" + ", ".join(f"{round(value, decimals) + 0.0:.15g}" for value in point) + ")"
