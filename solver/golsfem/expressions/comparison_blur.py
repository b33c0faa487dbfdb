"""How far the rounding of its constants may move the place where a comparison switches."""

from fractions import Fraction
from functools import lru_cache
from itertools import product

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import Expression, apply, in_order

# A constant this many times the compared terms rounds far more coarsely than the coordinates do.
_LARGE_CONSTANT = 1000
# Whole numbers up to this size are taken to add and multiply without rounding.
_SMALL_WHOLE_NUMBER = 1000


@lru_cache(maxsize=1024)
def ambiguous_comparisons(roots: tuple[Expression, ...]) -> set[Expression]:
    """The comparisons with a constant that rounds like that of another one, but is not the same."""
    bounds = [
        (node, side.constant)
        for node in in_order(roots)
        if node.operation in ("<", "<=")
        for side in node.arguments
        if not side.degree
    ]
    return {
        node
        for (node, own), (_, other) in product(bounds, repeat=2)
        if own.rounded == other.rounded and abs(own.exact - other.exact) > own.error + other.error
    }


def comparison_blur(
    node: Expression, least: Floats, most: Floats, corners: Floats, is_ambiguous: bool
) -> Floats:
    """How much further (n,) a comparison's rounding moves it than that of the coordinates would.

    The difference of its sides lies between `least` and `most` (n,) on the simplices (d, k, n).
    """
    largest = _largest_constant(node)
    sizes = np.ptp(corners, axis=1).max(axis=0)
    slopes = (most - least) / sizes
    term_sizes = slopes * _largest_coordinates(node, corners) + np.maximum(-least, most)
    is_blurred = (largest > _LARGE_CONSTANT * term_sizes) | is_ambiguous
    if _compares_constants(node):
        is_blurred &= least < most
    return np.where(is_blurred, 2 * EPSILON * largest, 0.0)


def _largest_coordinates(node: Expression, sites: Floats) -> Floats:
    """Those (n,) of simplices, without the rows of their `sites` that only number their cells."""
    is_coordinate = np.ptp(sites, axis=1).any(axis=1)
    for part in in_order((node,)):
        if part.operation == "coordinate":
            is_coordinate[part.value] = True
        elif part.operation == "family":
            is_coordinate[: part.value.dimension] = True
    return np.abs(sites[is_coordinate]).max(axis=(0, 1), initial=0)


@lru_cache(maxsize=1024)
def _largest_constant(root: Expression) -> float:
    sizes = (abs(float(node.value)) for node in in_order((root,)) if not node.degree)
    return max(sizes, default=0.0)


@lru_cache(maxsize=1024)
def _compares_constants(test: Expression) -> bool:
    """Whether each side is always one of some constants that rounding tells apart.

    Such sides are equal exactly where their floats are.
    """
    constants: set[Constant] = set()
    waiting = [(side, False) for side in test.arguments]
    has_whole_numbers = False
    while waiting:
        node, is_unsigned = waiting.pop()
        if not node.degree:
            constants.add((apply("abs", node) if is_unsigned else node).constant)
        elif node.operation == "where":
            waiting += [(branch, is_unsigned) for branch in node.arguments[1:]]
        elif node.operation == "abs":
            waiting.append((node.arguments[0], True))
        elif _is_whole_number(node):
            has_whole_numbers = True
        else:
            return False
    if has_whole_numbers:
        constants |= {Constant.of(Fraction(round(constant.rounded))) for constant in constants}
    return len({constant.rounded for constant in constants}) == len(constants)


def _is_whole_number(node: Expression) -> bool:
    """Whether it is made of comparisons, signs and small whole numbers, with no rounding."""
    waiting = [node]
    while waiting:
        part = waiting.pop()
        if not part.degree:
            if part.constant.noise or part.value % 1 or abs(part.value) > _SMALL_WHOLE_NUMBER:
                return False
        elif part.operation in ("+", "-", "*", "negate", "abs", "min", "max"):
            waiting += part.arguments
        elif part.operation not in ("<", "<=", "sign"):
            return False
    return True
