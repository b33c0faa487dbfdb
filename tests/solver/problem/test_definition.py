import pytest

import golsfem
from golsfem import InputError
from tests.support import box_problem, holds

ROBIN = {"robin": {"coefficient": 2, "ambient": 4}}


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ({"diffusion": {"west": 1}}, "equation.diffusion", "missing for 'east'"),
        ({"diffusion": {"wset": 1}}, "equation.diffusion.wset", "did you mean 'west'"),
        ({"diffusion": "x - 0.5"}, "equation.diffusion", r"not positive at \("),
        ({"diffusion": [[1, 2], [2, 1]]}, "equation.diffusion", "not positive definite"),
        ({"diffusion": [[1, 0.1], [0, 1]]}, "equation.diffusion", "not symmetric"),
        ({"convection": [1, 5, 2]}, "equation.convection", "decimal comma"),
        ({"convection": 1}, "equation.convection", "list of 2"),
        ({"source": "sqrt(x - 0.5)"}, "equation.source", "NaN"),
        ({"source": True}, "equation.source", "bool"),
        ({"source": lambda p: p}, "equation.source", r"with \(x, y\) failed"),
        ({"boundary": {}}, "boundary", "not fixed"),
        ({"boundary": {"left": {"dirichlet": 0, "neumann": 1}}}, "boundary.left", "two conditions"),
        (
            {"boundary": {"left": {"dirichlet": 0}, "LEFT": ROBIN}},
            "boundary.LEFT",
            "two conditions",
        ),
        ({"boundary": {"left": {"dirichelt": 0}}}, "boundary.left.dirichelt", "did you mean"),
        (
            {"boundary": {"left": {"robin": {"coefficient": -1}}}},
            "boundary.left.robin.coefficient",
            "not positive",
        ),
        (
            {"dimension": 3, "boundary": {"left": {"dirichlet": "1 + z"}, "top": {"dirichlet": 0}}},
            "boundary.",
            r"jumps .* at \(0, 1, ",
        ),
        (
            {"dimension": 3, "boundary": {"left": {"dirichlet": "y < 0.3"}}},
            "boundary.left.dirichlet",
            r"jumps .* at \(0, 0.3, ",
        ),
        (
            {
                "boundary": {"top": {"dirichlet": "x"}, "default": {"dirichlet": 0}},
                "outputs": {"q": {"flux": {"top": "x"}}},
            },
            "boundary.top.dirichlet",
            r"at \(1, 1\).*flux is infinite",
        ),
        ({"outputs": {}}, "outputs", "at least one"),
        ({"outputs": {"q": {"volume": None}}}, "outputs.q.volume", "missing"),
        ({"parameters": {"a": "b", "b": "a"}}, "parameters", "circular"),
        ({"parameters": {"x": 1}}, "parameters.x", "reserved"),
        ({"balance_weight": 0}, "balance_weight", "positive"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(changes, key, cause):
    with pytest.raises(InputError, match=cause) as caught:
        box_problem(**changes)
    assert caught.value.key.startswith(key)


def test_a_jump_along_an_edge_is_found_in_3d():
    with pytest.raises(InputError, match="jumps"):
        box_problem(1, 3, boundary={"left": {"dirichlet": 0}, "top": {"dirichlet": "z*(1 - z)"}})


def test_a_loose_piece_and_an_interior_curve_are_refused():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [5, 5], [6, 5], [5, 6]]
    groups = {"low": [[0, 1]], "diagonal": [[0, 2]]}
    mesh = golsfem.mesh_from_arrays(points, [[0, 1, 2], [0, 2, 3], [4, 5, 6]], boundaries=groups)
    for terms, cause in (
        ({"volume": 1}, r"not fixed on the piece at \(5.3"),
        ({"flux": {"diagonal": 1}}, "interior"),
    ):
        with pytest.raises(InputError, match=cause):
            golsfem.Problem(mesh, diffusion=1, boundary={"low": ROBIN}, outputs={"q": terms})


# u = 1 + x + y, so s = (-1, -1), with a condition of each kind.
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"trace": {"left": 1}}, 1.5),
        ({"flux": {"left": "y"}}, 0.5),
        ({"trace": {"top": "x"}}, 4 / 3),
        ({"flux": {"top": 2}}, -2),
        ({"trace": {"right": 1}}, 2.5),
        ({"flux": {"right": "y"}}, -0.5),
        ({"flux": 1}, 0),
        ({"gradient": [1, "x"], "volume": {"east": 2}}, 1.5 + 2.25),
    ],
)
def test_every_term_on_every_kind_of_part(terms, expected):
    boundary = {
        "left": {"dirichlet": "1 + y"},
        "right": {"robin": {"coefficient": 2, "ambient": "2.5 + y"}},
        "top": {"neumann": -1},
        "default": {"neumann": 1},
    }
    result = golsfem.solve(box_problem(boundary=boundary, outputs={"q": terms}), rtol=0, atol=1e-12)
    assert result.converged
    assert result.value == pytest.approx(expected, abs=1e-12)


def test_parameters_refer_to_each_other_and_to_position():
    problem = box_problem(parameters={"f": "K*x", "k": "2*half", "half": 3}, source="f")
    assert problem.parameters == {"half": 3, "k": 6}
    assert holds(golsfem.solve(problem), 0.75)  # u = 2 x - x^3
