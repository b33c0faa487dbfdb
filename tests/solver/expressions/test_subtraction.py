"""A difference of formulas keeps the digits of every branch."""

import numpy as np
import pytest

from golsfem.expressions.parser import parse
from golsfem.expressions.rewriting import subtract
from golsfem.expressions.tree import evaluate

POINTS = np.array([[-0.75, 0.25, 0.75], [0.5, 0.5, 0.5]])
STRONG_LAYERS = " + ".join(f"where(y < 0.{digit}, 1e13/3, 0.1)" for digit in range(1, 5))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("where(x < 0.5, 1e13/3, 0.7)", "0.1", [1e13 / 3 - 0.1, 1e13 / 3 - 0.1, 0.6]),
        ("where(x < 0.5, 0.7, 1e13/3)", "0.1", [0.6, 0.6, 1e13 / 3 - 0.1]),
        ("max(1e13/3 - 1e13*x, 0.7)", "0.1", [1e13 * 13 / 12 - 0.1, 1e13 / 12 - 0.1, 0.7 - 0.1]),
        ("min(1e13/3 + x, 0.7)", "0.1", [0.6, 0.6, 0.6]),
        # Each branch cancels on its own.
        (
            "(1e9 + 0.1)*where(x < 0.5, 1e12, 3)",
            "1e9*where(x < 0.5, 1e12, 3)",
            [1e11, 1e11, 0.3],
        ),
        ("where(x < 0.5, 1e9 + x/10, 0)", "1e9", [-0.075, 0.025, -1e9]),
        # The inner test has no value at the first point.
        ("where(x > 0, where(log(x) < -1, 1e13/3, 0.7), 0.7)", "0.1", [0.6, 1e13 / 3 - 0.1, 0.6]),
        # There are more tests than are decided.
        (f"{STRONG_LAYERS} + where(x < -1, 1e13/3, 0.3)", "0.1", [0.6, 0.6, 0.6]),
    ],
)
def test_every_branch_keeps_its_digits(first, second, expected):
    difference = subtract(parse(first, {}), parse(second, {}))
    with np.errstate(invalid="ignore"):
        (found,) = evaluate([difference], POINTS)
    assert found == pytest.approx(expected, rel=1e-14, abs=0)
