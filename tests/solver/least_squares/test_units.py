import numpy as np
import pytest

import golsfem
from tests.support import EXAMPLES, box_problem, holds, unit_box


def scaled(degree, length=1.0, conductivity=1.0, shift=0.0):
    box = unit_box(4)
    sides = {
        "left": lambda x, y: x < shift + 0.01 * length,
        "top": lambda x, y: y > shift + 0.99 * length,
    }
    mesh = golsfem.mesh_from_arrays(
        shift + length * box.points, box.cells, {"east": box.regions == box.regions[-1]}, sides
    )
    problem = golsfem.Problem(
        mesh,
        parameters={"L": length, "k": conductivity, "X": f"(x - {shift})/L"},
        diffusion={"east": "30*k", "default": [["k", "k/2"], ["k/2", "k"]]},
        convection=["k/L", 0],
        reaction="k/L^2",
        source="k/L^2*sin(3*X)",
        boundary={
            "left": {"dirichlet": 1},
            "top": {"robin": {"coefficient": "5*k/L", "ambient": "X"}},
        },
        outputs={"q": {"flux": {"left": 1}}},
    )
    return golsfem.solve(problem, rtol={1: 2e-3, 3: 1e-5}[degree], degree=degree)


@pytest.mark.parametrize(
    "units", [(1e-9, 1, 0), (1e9, 1, 0), (1, 1e-9, 0), (1, 1e9, 0), (1e-9, 1e9, 0), (100, 1, 5e6)]
)
@pytest.mark.parametrize("degree", [1, 3])
def test_units_change_the_answer_by_the_scale_alone(units, degree):
    plain, other = scaled(degree), scaled(degree, *units)
    assert other.guaranteed and other.nodes == plain.nodes > 200 / degree**2
    assert np.array([other.lower, other.upper]) / units[1] == pytest.approx(
        [plain.lower, plain.upper], rel=1e-8 * degree**2
    )


def test_a_fixed_weight_stops_cleanly_when_cells_become_too_small(tmp_path):
    text = (EXAMPLES / "checkerboard.yaml").read_text().replace("mesh: ", f"mesh: {EXAMPLES}/")
    (tmp_path / "fixed.yaml").write_text(text + "balance_weight: 1\n")
    problem = golsfem.load_problem(tmp_path / "fixed.yaml")
    result = golsfem.solve(problem, rtol=1e-2)
    assert not result.converged and "double precision" in result.stopped
    assert 8 < result.lower < 10 < result.upper < 12


def test_squares_that_would_underflow_are_refused():
    assert holds(
        golsfem.solve(box_problem(source=1e-60, boundary={"left": {"dirichlet": 0}})), 1e-60 / 3
    )
    with pytest.raises(golsfem.InputError, match="change the units"):
        golsfem.solve(box_problem(source=1e-200, boundary={"left": {"dirichlet": 0}}))


def test_a_small_jump_is_seen_at_map_coordinates():
    box = unit_box()
    mesh = golsfem.mesh_from_arrays(
        box.points + 5e6, box.cells, None, {"left": lambda x, y: x == 5e6}
    )
    boundary = {"left": {"dirichlet": 300.0002}, "default": {"dirichlet": 300}}
    with pytest.raises(golsfem.InputError, match=r"300\.0002"):
        golsfem.Problem(mesh, diffusion=1, boundary=boundary, outputs={"q": {"flux": {"left": 1}}})
