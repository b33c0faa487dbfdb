"""The interval is for the decimals as they were written."""

from fractions import Fraction

import numpy as np
import pytest

import golsfem
from tests.support import box_problem, holds, unit_box

OUTFLOW = {"q": {"flux": {"right": 1}}}


def holds_exactly(result, value):
    return Fraction(result.lower) <= Fraction(value) <= Fraction(result.upper)


@pytest.mark.parametrize("offset", ["273.15", "101325", "1e12"])
@pytest.mark.parametrize("kind", ["dirichlet", "robin", "reaction"])
def test_a_small_difference_on_an_offset_keeps_its_digits(offset, kind):
    right, changes, value = {"dirichlet": offset}, {}, Fraction("0.001")
    if kind == "robin":
        right, value = {"robin": {"coefficient": 3, "ambient": offset}}, value * 3 / 4
    if kind == "reaction":
        changes = {"reaction": 0.5, "source": f"0.5*({offset} + 0.001*(1 - x))"}
    boundary = {"left": {"dirichlet": f"{offset} + 0.001"}, "right": right}
    result = golsfem.solve(box_problem(boundary=boundary, outputs=OUTFLOW, **changes), rtol=1e-10)
    assert result.guaranteed and result.converged and holds_exactly(result, value)
    assert result.level.primal.max() == pytest.approx(float(offset) + 0.001, rel=1e-15)


@pytest.mark.parametrize("layers", ["where(y < 0.5, 3e11, 1)", "where(y > 0.5, 1, 3e11)"])
def test_an_offset_keeps_the_source_of_a_weak_layer(layers):
    """In both layers u'' = 4 u, so u = 0.86 cosh(2 (1 - x)) / cosh(2)."""
    problem = box_problem(
        diffusion=layers,
        reaction=f"4*{layers}",
        boundary={"left": {"dirichlet": 0.86}},
        outputs={"q": {"volume": 1}},
    )
    result = golsfem.solve(problem, rtol=1e-3)
    assert result.guaranteed and result.converged and holds(result, 0.43 * np.tanh(2))


def test_a_float_stands_for_its_decimal_too():
    boundary = {"left": {"dirichlet": 100000.001}, "right": {"dirichlet": 100000}}
    result = golsfem.solve(box_problem(boundary=boundary, outputs=OUTFLOW))
    assert result.converged and holds_exactly(result, "0.001")
    assert holds_exactly(result, 100000.001 - 100000)


def test_the_offset_counts_in_volume_and_trace_terms():
    boundary = {"left": {"dirichlet": 300}, "right": {"robin": {"coefficient": 1, "ambient": 302}}}
    outputs = {"q": {"volume": "2*x", "trace": {"left": 1, "right": 2, "top": 4}}}
    result = golsfem.solve(box_problem(boundary=boundary, outputs=outputs))
    assert result.converged and holds_exactly(result, 8 * 300 + Fraction(2, 3) + 2 + 2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_map_coordinates_are_taken_as_decimals(dimension):
    box, origin = unit_box(2, dimension), 5_432_100.1
    sides = {
        "left": lambda x, *_: x < origin + 1e-6,
        "right": lambda x, *_: x > origin + 0.3 - 1e-6,
    }
    points = np.round(origin + box.points * [0.3, 1.2, 1][:dimension], 2)
    mesh = golsfem.mesh_from_arrays(points, box.cells, None, sides)
    boundary = {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}}
    result = golsfem.solve(
        golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs=OUTFLOW), rtol=1e-5
    )
    assert result.guaranteed and result.converged and holds_exactly(result, 4)
    assert abs(result.value - 4) > 1e-10


@pytest.mark.parametrize("small", ["1e-8", "1e-12", "1e-15"])
def test_extreme_anisotropy_is_honest(small):
    """u = x - y meets only the small eigenvalue, which rounding the entries spoils."""
    tensor = [[f"0.3 + {small}", "0.3"], ["0.3", f"0.3 + {small}"]]
    problem = box_problem(
        diffusion=tensor,
        boundary={"default": {"dirichlet": "x - y"}},
        outputs={"q": {"flux": {"default": "y - x"}}},
    )
    result = golsfem.solve(problem, max_nodes=100)
    assert result.guaranteed or small == "1e-15"
    assert holds_exactly(result, 2 * Fraction(small)) or not (result.guaranteed or result.converged)


def test_a_residual_whose_square_underflows_is_not_taken_for_zero():
    problem = box_problem(1, source=1e-200, boundary={"left": {"dirichlet": 0}})
    zero = golsfem.Potential(np.zeros(4), flux=np.zeros((2, 3)))
    assert holds(golsfem.certify(problem, zero, zero), 1e-200 / 3)
