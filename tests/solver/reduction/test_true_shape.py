"""Positions, fields and sizes are those of the drawn shape."""

from itertools import islice

import meshio
import numpy as np
import pytest
from matplotlib.image import imread

import golsfem
from golsfem.command.main import main
from golsfem.toolkit import write_vtu
from tests.solver.reduction.bodies import heated, saved

# u = (1 - r^2) / (2 d)
DIMENSIONS = {"disc": 2, "ball": 3}


def uniform_levels(problem, degree, count):
    return list(islice(golsfem.adapt(problem, marking="uniform", degree=degree, threads=1), count))


def test_new_nodes_lie_on_the_boundary_and_on_the_interface():
    meshes = [level.mesh for level in uniform_levels(heated("coated"), 1, 3)]
    for radius in (0.5, 1):
        first, *later = (np.sum(np.abs(np.hypot(*x.points.T) - radius) < 1e-11) for x in meshes)
        assert first >= 7 and later == [2 * first, 4 * first]
    deficits = [np.pi - mesh.volumes.sum() for mesh in meshes]
    assert deficits[2] == pytest.approx(deficits[0] / 16, rel=0.02)


@pytest.mark.parametrize(("degree", "count", "error"), [(1, 3, 4e-2), (4, 1, 1e-3)])
@pytest.mark.parametrize("name", DIMENSIONS)
def test_the_vtu_file_has_true_points_and_fields(tmp_path, name, degree, count, error):
    write_vtu(tmp_path / "fields.vtu", uniform_levels(heated(name), degree, count)[-1])
    grid, d = meshio.read(tmp_path / "fields.vtu"), DIMENSIONS[name]
    radii, cells = np.linalg.norm(grid.points, axis=1), grid.cells[0].data
    edges, uses = np.unique(
        np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True
    )
    outer = edges[(uses == 1) & grid.points[edges, 0].any(axis=1)]
    assert len(outer) > 20 and radii[outer] == pytest.approx(1, abs=1e-11)
    assert grid.point_data["u"] == pytest.approx((1 - radii**2) / (2 * d), abs=error / 4)
    centres = grid.points[cells].mean(axis=1)
    assert grid.cell_data["flux"][0] == pytest.approx(centres / d, abs=error)


@pytest.mark.parametrize("name", DIMENSIONS)
def test_errors_are_norms_on_the_true_body(name):
    # With no data the solution is zero, so the error is the norm of what is called exact: here
    # of w = y, with |w|^2 + |grad w|^2. The flux -grad w counts once more.
    level = uniform_levels(heated(name, source=0, exact={"solution": "y"}), 2, 1)[0]
    volume, moment = {"disc": (np.pi, np.pi / 4), "ball": (4 * np.pi / 3, 4 * np.pi / 15)}[name]
    assert level.errors["error_primal"] ** 2 == pytest.approx(moment + 2 * volume, rel=1e-6)


@pytest.mark.parametrize("name", DIMENSIONS)
def test_errors_fall_with_the_estimator(name):
    exact = {"solution": f"(1 - x^2 - y^2)/{2 * DIMENSIONS[name]}"}
    levels = uniform_levels(heated(name, exact=exact, balance_weight=1), 2, 3)
    errors = [level.errors["error_primal"] for level in levels]
    assert errors[2] < errors[1] / 3.5
    assert all(0.3 < x / level.eta_primal < 3 for x, level in zip(errors, levels, strict=True))


@pytest.mark.parametrize(
    ("name", "coordinates", "volume", "area"),
    [
        ("disc", "cartesian", np.pi, 2 * np.pi),
        ("ball", "axisymmetric", 4 * np.pi / 3, 4 * np.pi),
        ("torus", "axisymmetric", 4 * np.pi**2, 8 * np.pi**2),
        ("cylinder", "cartesian", np.pi, 4 * np.pi),
    ],
)
def test_check_prints_true_sizes(tmp_path, capsys, name, coordinates, volume, area):
    text = f"coordinates: {coordinates}\nequation: {{diffusion: 1, reaction: 1}}\n"
    assert main(["check", saved(tmp_path, name, text + "outputs: {q: {volume: 1}}")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert any(line.startswith("body") and f" {volume:.6g} " in line for line in lines)
    areas = [float(line.split()[-2]) for line in lines if line.endswith("insulated")]
    assert sum(areas) == pytest.approx(area, rel=1e-5)
    assert any("the axis: no condition" in line for line in lines) == (name == "ball")
    across = {"ball": "[0, 1]", "torus": "[1, 3]"}.get(name, "[-1, 1]")
    rest = "[0, 1] x [-1, 1]" if name == "cylinder" else "[-1, 1]"
    assert lines[0].endswith(f"in {across} x {rest}")


@pytest.mark.parametrize("name", DIMENSIONS)
def test_pictures_mark_the_axis_of_a_section(tmp_path, name):
    text = f"coordinates: {'axisymmetric' if name == 'ball' else 'cartesian'}\n"
    text += "equation: {diffusion: 1, source: 1}\nboundary: {skin: {dirichlet: 0}}\n"
    file = saved(tmp_path, name, text + "outputs: {q: {volume: 1}}")
    assert main(["solve", file, "--out", str(tmp_path)]) == 0
    red, _, blue = imread(tmp_path / "q" / "mesh.png").T[:3]
    assert (red > blue + 0.3).any() == (name == "ball")
