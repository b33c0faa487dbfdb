import json

import pytest

import golsfem
from golsfem.command.main import main
from tests.support import ANSWERS, EXAMPLES


@pytest.mark.parametrize(("name", "output"), ANSWERS)
def test_the_known_answer_lies_inside_on_every_level(name, output):
    rtol = 1e-2 if name in ("iron_bar", "cube_in_space") else 1e-4
    result = golsfem.solve(golsfem.load_problem(EXAMPLES / f"{name}.yaml"), output, rtol=rtol)
    assert result.converged
    for row in result.history:
        assert row["guaranteed"] and row["lower"] <= ANSWERS[name, output] <= row["upper"]


@pytest.mark.parametrize(
    "name", ["cable", "lagged_pipe", "cube_in_space", "two_spheres", "fibre_array"]
)
def test_the_coarse_fit_of_a_loose_tolerance_keeps_the_answer(name, capsys):
    path = EXAMPLES / f"{name}.yaml"
    assert main(["solve", str(path), "--rtol", "0.1", "--quiet", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["outputs"]
    (output,) = [output for problem, output in ANSWERS if problem == name]
    assert found[output]["guaranteed"]
    assert found[output]["lower"] <= ANSWERS[name, output] <= found[output]["upper"]


def test_the_radius_is_about_half_the_estimator_product():
    result = golsfem.solve(golsfem.load_problem(EXAMPLES / "lshape_mm.yaml"), degree=1)
    assert result.radius <= 0.6 * result.level.eta_primal * result.level.eta_adjoint
