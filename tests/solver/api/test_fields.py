"""A result's fields, at any points and in a picture, against closed forms."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import golsfem
from tests.support import box_problem

RING = """
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 2};
Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Mesh.MeshSizeMax = 0.8;
"""


@pytest.mark.parametrize(("dimension", "degree"), [(2, 3), (2, 5), (3, 3)])
def test_a_polynomial_and_its_flux_are_exact_at_any_points(dimension, degree):
    problem = box_problem(
        2, dimension, diffusion=2, source="-4*y", boundary={"default": {"dirichlet": "x^2*y + y"}}
    )
    level = next(golsfem.adapt(problem, degree=degree))
    points = np.random.default_rng(0).random((5, 8, dimension))
    x, y = points[..., 0], points[..., 1]
    flux = np.stack([-4 * x * y, -2 * (x**2 + 1), 0 * x][:dimension], axis=-1)
    assert level.evaluate(points) == pytest.approx(x**2 * y + y, abs=1e-7)
    assert level.evaluate(points, "flux") == pytest.approx(flux, abs=1e-6)


def test_the_lowest_order_gives_its_nodal_values_and_nan_outside():
    result = golsfem.solve(box_problem(source=1), degree=1, rtol=0.01)
    points = result.level.mesh.points
    assert result.evaluate(points) == pytest.approx(result.level.primal, abs=1e-12)
    assert result.evaluate(points, "adjoint") == pytest.approx(result.level.adjoint, abs=1e-12)
    assert np.isnan(result.evaluate([1.01, 0.5])) and result.evaluate([1, 0.5]) == pytest.approx(1)
    assert result.evaluate(np.zeros((0, 2)), "flux").shape == (0, 2)


def test_curves_an_offset_and_a_point_source_are_undone(tmp_path):
    (tmp_path / "ring.geo").write_text(RING)
    u = "1e4 + log(hypot(x, y)) - log(hypot(x - 1.5, y - 0.1))/(2*pi)"
    problem = golsfem.Problem(
        golsfem.read_mesh(tmp_path / "ring.geo"),
        diffusion=1,
        point_source={(1.5, 0.1): 1},
        boundary={"default": {"dirichlet": u}},
        outputs={"q": {"volume": 1}},
    )
    result = pickle.loads(pickle.dumps(golsfem.solve(problem, rtol=0, atol=1e-6)))
    angles = np.linspace(0.3, 6, 37)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    points = np.array([1, 1.001, 1.4, 1.999, 2])[:, None, None] * directions
    away = points - [1.5, 0.1]
    radii, distances = (np.linalg.norm(z, axis=2, keepdims=True) for z in (points, away))
    values = 1e4 + np.log(radii) - np.log(distances) / (2 * np.pi)
    flux = away / (2 * np.pi * distances**2) - points / radii**2
    assert result.evaluate(points) == pytest.approx(values[..., 0], abs=1e-3)
    assert result.evaluate(points, "flux") == pytest.approx(flux, abs=2e-2)
    # The first of these lie between the hole and its chords.
    assert np.isnan(result.evaluate([0.995 * directions, 2.005 * directions])).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0.5, 0.5, 0.5],), r"shape \(\.\.\., 2\)"),
        (([0.5, np.nan],), "not finite"),
        (("here",), "coordinates"),
        (([0.5, 0.5], "flx"), "flux"),
    ],
)
def test_bad_points_and_fields_are_named(arguments, words):
    with pytest.raises(golsfem.InputError, match=words):
        next(golsfem.adapt(box_problem())).evaluate(*arguments)


def test_a_picture_shows_what_lies_between_the_nodes():
    boundary = {"left": {"dirichlet": 0}, "right": {"dirichlet": 0}}
    result = golsfem.solve(box_problem(1, source=8, boundary=boundary), degree=4)
    assert not result.level.primal.any()
    for field, largest in (("primal", 1), ("adjoint", 1 / 8), ("flux", 3.5)):
        axes = Figure().subplots()
        assert golsfem.plot(result, field, axes=axes) is axes.figure
        assert axes.collections[0].zmax == pytest.approx(largest, rel=0.1)


@pytest.mark.parametrize(("dimension", "panels"), [(2, 1), (3, 3)])
def test_a_picture_makes_its_own_figure(dimension, panels):
    figure = golsfem.plot(next(golsfem.adapt(box_problem(2, dimension))))
    pyplot.close(figure)
    assert len(figure.axes) == panels + 1
    assert figure.axes[0].collections[0].levels[-1] == pytest.approx(1, abs=0.1)
