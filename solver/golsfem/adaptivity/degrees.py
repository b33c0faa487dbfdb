"""Check a polynomial degree that is asked for, or choose the one that pays."""

from math import log10
from numbers import Integral

from golsfem.elements.limits import MAX_DEGREE
from golsfem.errors import InputError

# The degree that pays grows linearly with the digits wanted. By dimension, these are the line's
# value at no digits, its slope, and the degree at which it is cut off.
_BASE_DEGREE = {2: 1.75, 3: 0.2}
_DEGREES_PER_DIGIT = {2: 0.42, 3: 1.1}
_HIGHEST_AUTOMATIC = {2: 8, 3: 6}
# In layers a higher degree pays: the one for an accuracy that is better by this factor.
_LAYER_FACTOR = 1e4
# Double precision holds no more digits than this.
_FINEST_ACCURACY = 1e-16


def is_auto(degree: object) -> bool:
    """Whether the choice is left to us."""
    return isinstance(degree, str) and degree.strip().lower() == "auto"


def checked_degree(degree: object, dimension: int, also: str = "") -> int:
    """The `degree`, if the elements have it. `also` names other choices in the refusal."""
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
    digits = -log10(max(accuracy, _FINEST_ACCURACY))
    wanted = _BASE_DEGREE[dimension] + _DEGREES_PER_DIGIT[dimension] * digits
    return max(2, min(round(wanted), _HIGHEST_AUTOMATIC[dimension]))


def degree_for_layers(accuracy: float, dimension: int) -> int:
    """The degree that gains the factor `accuracy` soonest on a smooth solution with layers."""
    return degree_for(accuracy / _LAYER_FACTOR, dimension)
