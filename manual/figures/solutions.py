"""The figures that show what golsfem computes."""

import shutil
from contextlib import chdir
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import golsfem
from benchmarks.example_files import listed_examples, load_example
from golsfem.toolkit import BLUE, RED, draw_edges, draw_field, drawing
from manual.snippets import DOCS, save_files, snippets

# At the resolution of `drawing`, this fills the column of a page on a sharp screen.
_WIDTH = 5.6


def _levels(problem: golsfem.Problem, nodes: int) -> list[golsfem.Level]:
    return list(takewhile(lambda level: level.mesh.node_count < nodes, golsfem.adapt(problem)))


def _loop(path: Path) -> None:
    problem = golsfem.Problem(
        load_example("lshape_mm").mesh,
        diffusion=1,
        source="exp(-((x - 600)^2 + (y - 500)^2)/150^2)",
        boundary={"rim": {"dirichlet": 0}},
        outputs={"sensor": {"volume": "exp(-((x + 500)^2 + (y + 600)^2)/100^2)"}},
    )
    level = _levels(problem, 1500)[-1]
    mesh = level.mesh
    with drawing(_WIDTH, 2.05, path) as figure:
        panels = figure.subplots(1, 3)
        draw_field(panels[0], mesh.points, mesh.cells, level.primal)
        draw_field(panels[1], mesh.points, mesh.cells, level.adjoint)
        draw_edges(panels[2], mesh.points, mesh.cells)
        titles = ("the potential of a source", "the adjoint of a sensor", "the mesh for both")
        for axes, title in zip(panels, titles, strict=True):
            axes.set_title(title)
            axes.set_axis_off()


def _intervals(path: Path) -> None:
    (exact,) = (each.answer for each in listed_examples() if each.problem == "lshape_mm")
    levels = _levels(load_example("lshape_mm"), 20_000)
    nodes = [level.mesh.node_count for level in levels]
    centres = np.array([level.interval.centre for level in levels])
    radii = [level.interval.radius for level in levels]
    with drawing(_WIDTH, 2.3, path) as figure:
        bars, rates = figure.subplots(1, 2)
        bars.errorbar(nodes, centres, radii, color=BLUE, linestyle="", marker=".", capsize=2)
        bars.axhline(exact, color=RED, linewidth=0.7, label="exact value")
        bars.set(xscale="log", xlabel="nodes", ylabel="energy of the L-shape")
        bars.legend()
        rates.loglog(nodes, radii, color=BLUE, marker="o", label="radius")
        rates.loglog(
            nodes, abs(centres - exact), color=RED, marker="s", label="error of the centre"
        )
        rates.set(xlabel="nodes")
        rates.legend()


def _grading(path: Path) -> None:
    problem = load_example("lshape_mm")
    runs: dict[int, int | str] = {2: 1, 10: "auto"}
    with drawing(_WIDTH, 2.7, path) as figure:
        for axes, (digits, degree) in zip(figure.subplots(1, 2), runs.items(), strict=True):
            result = golsfem.solve(problem, rtol=10.0**-digits, degree=degree)
            draw_edges(axes, result.level.mesh.points, result.level.mesh.cells)
            axes.set_title(f"{digits} digits at degree {result.degree}: {result.nodes:,} nodes")
            axes.set_axis_off()


def _wall(path: Path) -> None:
    with TemporaryDirectory() as folder, drawing(_WIDTH, 1.25, path) as figure:
        save_files(DOCS / "start/first-number.md", Path(folder))
        studs = {"timber": 0.13, "steel": 50}
        for axes, (name, k) in zip(figure.subplots(1, 2), studs.items(), strict=True):
            problem = golsfem.load_problem(Path(folder, "wall.yaml"), {"k": k})
            level = golsfem.solve(problem, rtol=1e-3, degree=1).level
            mesh = level.mesh
            field = draw_field(axes, mesh.points, mesh.cells, level.primal, np.array([0.0, 20]))
            axes.set_title(name)
        figure.colorbar(field, ax=figure.axes, label="°C", aspect=12, ticks=[0, 10, 20])


def _indicators(path: Path) -> None:
    """The page's own code draws this one."""
    with TemporaryDirectory() as folder, chdir(folder):
        scope: dict[str, Any] = {}
        for snippet in snippets(DOCS / "how-to/other-solver.md"):
            if snippet.language == "python":
                exec(snippet.text, scope)
        shutil.copy(path.name, path)


def draw_all(folder: Path) -> None:
    """Save each figure in the `folder`."""
    _loop(folder / "loop.png")
    _intervals(folder / "intervals.png")
    _grading(folder / "grading.png")
    _wall(folder / "wall.png")
    _indicators(folder / "indicators.png")
