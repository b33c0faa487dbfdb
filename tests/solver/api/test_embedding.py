"""What a program that embeds the solver needs: copies, processes, and memory that comes back."""

import copy
import math
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.sparse import eye_array

import golsfem
from golsfem.linalg import direct
from tests.support import COMBINED, ROOT, SHAPES, box_problem, holds


def untraceable(x, y):
    return math.gamma(2 + x)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [pickled, copy.deepcopy])
@pytest.mark.parametrize(
    "make",
    [
        lambda: golsfem.load_problem(COMBINED / "anisotropic_corner.yaml"),
        lambda: golsfem.load_problem(COMBINED / "probe_near_mesh_line.yaml"),
        lambda: golsfem.load_problem(ROOT / "tests/cases/questions/floating_plate.yaml"),
        lambda: box_problem(source=lambda x, y: np.sin(x), reaction=untraceable),
    ],
)
def test_a_copy_gives_the_same_numbers(make, duplicate):
    problem = make()
    name = problem.outputs[0]
    result = golsfem.solve(problem, name, max_nodes=100)
    again = golsfem.solve(duplicate(problem), name, max_nodes=100)
    assert (again.lower, again.upper) == pytest.approx((result.lower, result.upper), rel=1e-13)
    other = duplicate(result)
    assert other.summary() == result.summary() and other.history == result.history
    assert other.level.potentials()[1].values == pytest.approx(result.level.potentials()[1].values)
    assert not other.level.mesh.points.flags.writeable


def test_a_copied_level_can_still_find_its_interval():
    level = next(golsfem.adapt(box_problem(source="sin(x)")))
    assert pickled(level).interval.radius == level.interval.radius


def test_problems_results_and_errors_cross_to_other_processes():
    problem = box_problem(source=12, boundary={"default": {"dirichlet": "6*x*(1 - x)"}})
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert holds(pool.submit(golsfem.solve, problem).result(), 1)
        with pytest.raises(golsfem.InputError, match="unknown output") as refusal:
            pool.submit(golsfem.solve, problem, "other").result()
    assert refusal.value.cause.startswith("unknown output")


def test_a_factor_is_dropped_by_the_thread_that_made_it(monkeypatch):
    """SciPy loses its memory in any other."""
    threads = []
    dropped = threading.Event()

    class Factor:
        def __init__(self, *_, **__):
            threads.append(threading.get_ident())

        def __del__(self):
            threads.append(threading.get_ident())
            dropped.set()

    monkeypatch.setattr(direct, "splu", Factor)
    made = []
    worker = threading.Thread(
        target=lambda: made.append(direct.Factorisation(eye_array(3).tocsr()))
    )
    worker.start()
    worker.join()
    assert not dropped.is_set()
    made.clear()
    assert dropped.wait(30) and threads[0] == threads[1]


def test_a_program_that_ends_with_a_result_in_hand_ends_cleanly():
    program = (
        "import golsfem, tests.support as s; r = golsfem.solve(s.box_problem()); print('done')"
    )
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "done\n", "")


def test_a_function_keeps_the_values_that_its_variables_had():
    problems = [
        box_problem(source=lambda x, y: factor * math.gamma(2 + 0 * x))  # noqa: B023
        for factor in (12, 24)
    ]
    values = [golsfem.solve(problem, max_nodes=100).value for problem in problems]
    assert values == pytest.approx([1.5, 2.5])


def test_a_function_whose_state_has_changed_is_refused():
    state = {"factor": 12}
    problem = box_problem(source=lambda x, y: state["factor"] * untraceable(x, y))
    state["factor"] = 24
    with pytest.raises(golsfem.InputError, match=r"equation.source: .*make the problem again"):
        golsfem.solve(problem)


@pytest.mark.parametrize("mean", [1, {"rim": 1}])
def test_a_mean_on_the_polygon_has_the_size_of_the_polygon(mean):
    problem = golsfem.Problem(
        golsfem.read_mesh(SHAPES / "scaled_disc.geo"),
        diffusion=1,
        boundary={"rim": {"dirichlet": 300}},
        outputs={"q": {"mean": mean}},
    )
    count = problem.mesh.node_count
    found = golsfem.certify(problem, np.full(count, 300.0), np.zeros(count))
    assert found.guaranteed and holds(found, 300) and found.upper - found.lower < 1e-9
