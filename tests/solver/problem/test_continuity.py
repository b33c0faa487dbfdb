import math

import numpy as np
import pytest

from golsfem import InputError
from tests.support import box_problem


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "data",
    [
        "20 + 80*(abs(y - 0.36) < 1e-9)",
        "1e5 + 1e-9*(y < 0.37)",
        "y + 1e-11*(y > 0.5)",
        "sign(y*y - 0.3)",
        "atan(1/(y - 0.3))",
        "(y - 0.37)/abs(y - 0.37)",
        "hypot(y - 0.3, z - 0.003) < 0.004",
        lambda x, y, *_: math.sin(y) + (1 if 0.3 < y < 0.30001 else 0),
        lambda x, y, *_: np.floor(2.5 * y),
    ],
)
def test_a_jump_within_a_part_is_found(dimension, data):
    """In 2D one side may jump, so both are made to."""
    held, output = (
        {"boundary": {"left": {"dirichlet": data}}},
        {"outputs": {"q": {"flux": {"left": data}}}},
    )
    for changes in (held, output) if dimension == 3 else (held | output,):
        with pytest.raises(InputError, match="jumps"):
            box_problem(2, dimension, **changes)


@pytest.mark.parametrize(
    ("dimension", "data"),
    [
        (3, "1e5 + exp(-((z - 0.3)/1e-7)^2)"),
        (3, "1e5 + max(0, 1e-5 - abs(z - 0.3))"),
    ],
)
def test_a_jump_between_parts_is_refused(dimension, data):
    with pytest.raises(InputError, match=r"jumps .* where it meets"):
        box_problem(2, dimension, boundary={"left": {"dirichlet": 1e5}, "top": {"dirichlet": data}})


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "data",
    [
        "where(y < 0.3, y/0.3, (1 - y)/0.7)",
        "where(y > 0.3, sqrt(abs(y - 0.3)), 0)*(1 - y)",
        "1e6*sin(pi*y)",
        "where(hypot(y - 0.4, z - 0.1) < 0.2, cos(2.5*pi*hypot(y - 0.4, z - 0.1)), 0)",
        "(x <= 0)*y*(1 - y)",
    ],
)
def test_continuous_data_are_accepted(dimension, data):
    zero = {"dirichlet": 0}
    problem = box_problem(
        2, dimension, boundary={"left": {"dirichlet": data}, "top": zero, "bottom": zero}
    )
    assert problem.outputs == ("q",)
