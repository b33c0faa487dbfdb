import numpy as np
import pytest

import golsfem
from benchmarks.cases import load_experiment
from benchmarks.direct_check import direct_gap
from golsfem.linalg import direct, limits, sequence
from golsfem.linalg.krylov import conjugate_gradients
from tests.support import box_problem, holds, levels_to, unit_box


def test_conjugate_gradients_meet_the_energy_tolerance():
    spectrum, load = np.geomspace(1, 100, 400), np.ones(400)
    found = conjugate_gradients(
        lambda x: spectrum * x, np.copy, load, lambda gain: 1e-8 * gain, 200
    )
    error = found.solution - load / spectrum
    assert found.converged and found.gain == pytest.approx(load @ (load / spectrum))
    assert 1e-10 < error @ (spectrum * error) / found.gain < 1.1e-8


def test_an_indefinite_preconditioner_is_not_called_converged():
    signs = np.array([1.0, -1.0, 1.0])
    assert not conjugate_gradients(
        np.copy, lambda x: signs * x, np.ones(3), lambda _: 1e-20, 9
    ).converged


@pytest.mark.parametrize("name", ["lshape_j2", "boundary_layers"])
def test_multigrid_is_flat_and_agrees_with_the_direct_solver(name):
    problem = load_experiment(name)
    levels = list(levels_to(12_000, problem))
    rows = [level.row() for level in levels if level.mesh.node_count > 1500]
    assert {row["solver"] for row in rows} == {"multigrid"}
    assert max(row["iterations"] for row in rows) <= 9
    assert 0 < direct_gap(problem, levels[-1]) < 1e-3


def test_a_stalled_iteration_falls_back_and_says_so(monkeypatch):
    """No smoother suits so strong an anisotropy."""
    monkeypatch.setattr("golsfem.least_squares.factorisation.OPERATIONS_OF_MULTIGRID", 0)
    problem = box_problem(4, 3, diffusion=np.diag([1, 1, 1e-3]), source="exp(x*y)")
    level, direct_level = (
        next(golsfem.adapt(problem, degree=3, linear_solver=method))
        for method in ("multigrid", "direct")
    )
    assert "fallback" in level.row()["solver"]
    assert level.gamma0 == pytest.approx(direct_level.gamma0, abs=level.interval.radius / 10)


def test_an_unsolved_system_is_never_returned(monkeypatch):
    monkeypatch.setattr(sequence, "STALL_STEPS", 0)
    with pytest.raises(golsfem.PrecisionError):
        next(golsfem.adapt(box_problem(source=1)))


def test_threads_do_not_change_a_bit():
    problem = load_experiment("boundary_layers")
    first, second = (
        [(x.row(), x.interval.lower) for x in levels_to(9000, problem, threads=n)] for n in (1, 2)
    )
    assert first == second


@pytest.mark.parametrize(("dimension", "n"), [(2, 130), (3, 15)])
@pytest.mark.parametrize(("contrast", "stretch"), [(1, 1), (1e6, 1), (1e-6, 1), (1, 30)])
def test_a_large_initial_mesh_is_not_factorised(monkeypatch, dimension, n, contrast, stretch):
    sizes, factorise = [], direct.splu
    monkeypatch.setattr(
        direct, "splu", lambda x, **k: sizes.append(x.shape[0]) or factorise(x, **k)
    )
    monkeypatch.setitem(limits.BEATS_ALGEBRAIC_MULTIGRID, dimension, 1000)
    box = unit_box(n + n % 2, dimension)
    mesh = golsfem.mesh_from_arrays(
        box.points / [*[1] * (dimension - 1), stretch],
        box.cells,
        {"west": lambda x, *_: x < 0.5},
        {"right": lambda x, *_: x == 1},
    )
    problem = golsfem.Problem(
        mesh,
        diffusion={"west": contrast, "default": 1},
        source=1,
        boundary={"right": {"dirichlet": 0}},
        outputs={"q": {"volume": stretch}},
    )
    level = next(golsfem.adapt(problem))
    found = golsfem.certify(problem, level.primal, level.adjoint)
    assert level.row()["iterations"] < 60 and max(sizes) < 1000
    for interval in (level.interval, found):
        assert holds(interval, value := (7 + 1 / contrast) / 24)
        assert interval.upper - interval.lower < 0.02 * value
