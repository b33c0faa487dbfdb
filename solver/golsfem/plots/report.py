"""The pictures that `golsfem solve --out` saves."""

from pathlib import Path

import numpy as np

from golsfem.adaptivity.stopping import Result
from golsfem.files.text import printable
from golsfem.plots.meshes import draw_edges, draw_field, draw_sizes
from golsfem.plots.style import BLUE, GREY, PAGE_WIDTH, RED, SKY, drawing


def save_pictures(folder: Path, name: str, result: Result) -> None:
    """Write mesh.png, solution.png, adjoint.png and convergence.png."""
    mesh, title = result.level.mesh, printable(name)[:60]
    width, height = np.ptp(mesh.points, axis=0)[:2] if mesh.dimension == 2 else (1, 1)
    size = (PAGE_WIDTH, 1.0 + 4.6 * float(np.clip(height / width, 0.2, 1)))
    side = "bottom" if height < 0.4 * width else "right"
    for file, caption, values in (
        ("mesh", f"mesh of {mesh.node_count:,} nodes", None),
        ("solution", "solution u", result.level.primal),
        ("adjoint", "adjoint z", result.level.adjoint),
    ):
        with drawing(*size, folder / f"{file}.png") as figure:
            axes = figure.subplots()
            axes.set_title(f"{title}: {caption}", parse_math=False)
            if values is not None:
                figure.colorbar(
                    draw_field(axes, mesh.points, mesh.cells, values), location=side, shrink=0.8
                )
            elif mesh.dimension == 2 and mesh.node_count <= 20_000:
                draw_edges(axes, mesh.points, mesh.cells)
            else:
                figure.colorbar(
                    draw_sizes(axes, mesh.points, mesh.cells),
                    location=side,
                    shrink=0.8,
                    label="cell size",
                )
    _save_convergence(folder / "convergence.png", title, result)


def _save_convergence(path: Path, title: str, result: Result) -> None:
    nodes, value, lower, upper, primal, adjoint = (
        np.array([row[key] for row in result.history])
        for key in ("nodes", "value", "lower", "upper", "eta_primal", "eta_adjoint")
    )
    kind = "guaranteed" if result.guaranteed else "estimated"
    with drawing(PAGE_WIDTH, 3.0, path) as figure:
        left, right = figure.subplots(1, 2)
        figure.suptitle(title, parse_math=False)
        left.fill_between(
            nodes, lower, upper, color=SKY, alpha=0.4, linewidth=0, label=f"{kind} interval"
        )
        left.semilogx(nodes, value, "o-", color=BLUE, label="value")
        right.semilogx(nodes, (upper - lower) / 2, "s-", color=RED, label="half the width")
        right.semilogx(nodes, primal * adjoint, "^-", color=GREY, label=r"$\eta_p\,\eta_d$")
        if (upper > lower).any():
            right.set_yscale("log", nonpositive="mask")
        for axes in (left, right):
            axes.set_xlabel("nodes")
            axes.grid(True)
        figure.legend(loc="outside lower center", ncols=4)
