"""Which degree pays."""

from math import log10
from numbers import Integral

from golsfem.elements.limits import MAX_DEGREE
from golsfem.errors import InputError

_HIGHEST_AUTOMATIC = {2: 8, 3: 6}


def is_auto(degree: object) -> bool:
    """Whether the choice is left to us."""
    return isinstance(degree, str) and degree.strip().lower() == "auto"


def checked_degree(degree: object, dimension: int, also: str = "") -> int:
    """A degree that the elements have."""
    highest = MAX_DEGREE[dimension]
    if (
        isinstance(degree, bool)
        or not isinstance(degree, Integral)
        or not 1 <= int(degree) <= highest
    ):
        raise InputError(
            f"the degree must be {also}a whole number from 1 to {highest} in {dimension}D, "
            f"not {degree!r}"
        )
    return int(degree)


def degree_for(accuracy: float, dimension: int) -> int:
    """The degree that gains the factor `accuracy` soonest, on a problem with a few corners."""
    digits = -log10(max(accuracy, 1e-16))
    wanted = 1.75 + 0.42 * digits if dimension == 2 else 0.2 + 1.1 * digits
    return max(2, min(round(wanted), _HIGHEST_AUTOMATIC[dimension]))
