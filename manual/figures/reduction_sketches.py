"""The sketches of the reductions."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from golsfem.arrays import Floats
from golsfem.toolkit import BLUE, GREY, RED
from manual.figures.pen import PALE_ORANGE, arc, area, arrow, dots, label, line, sheet


def _element_map(path: Path) -> None:
    corners = np.array([(0, 0), (2, 0), (0.7, 1.5)])
    # The outline, and three bisections, in barycentric coordinates.
    edges = [
        *pairwise([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 0)]),
        ((1, 0, 0), (0, 0.5, 0.5)),
        ((0.5, 0.5, 0), (0, 0.5, 0.5)),
        ((0.5, 0, 0.5), (0, 0.5, 0.5)),
        ((0.5, 0.5, 0), (0, 0.75, 0.25)),
    ]

    def placed(weights: Floats, shift: float, bend: float) -> Floats:
        bubble = weights[:, 1] * weights[:, 2]
        return weights @ corners + np.outer(bubble, [bend, bend]) + np.array([shift, 0])

    with sheet(path, 1, 2.1) as (axes,):
        pieces = [np.linspace(start, end, 21) for start, end in edges]
        for shift, bend in ((0, 0), (3.6, 0.9)):
            area(axes, placed(np.concatenate(pieces[:3]), shift, bend))
            for piece in pieces[3:]:
                line(axes, placed(piece, shift, bend), GREY, linewidth=0.6)
            line(axes, placed(pieces[1], shift, bend), RED, linewidth=2)
        arrow(axes, (2.3, 0.8), (3.4, 0.8))
        label(axes, 2.85, 0.97, "$F$")
        label(axes, 1, -0.2, "where golsfem solves")
        label(axes, 4.6, -0.2, "the fitted shape")
        axes.set(ylim=(-0.4, 1.6))


def _cut(path: Path) -> None:
    with sheet(path, 2, 2.2) as panels:
        for axes, opening in zip(panels, (0, 0.07), strict=True):
            for sign in (1, -1):
                middle = [(x, sign * opening * max(2 - x, 0)) for x in range(4)]
                outer = [(x, sign) for x in range(4)]
                for x in range(3):
                    area(axes, [middle[x], middle[x + 1], outer[x]])
                    area(axes, [middle[x + 1], outer[x + 1], outer[x]])
                line(axes, middle[:3], RED, linewidth=2)
                dots(axes, middle[:3])
        panels[0].set_title("an inner group with a condition")
        panels[1].set_title("its twin facets, drawn apart")


def _seams(path: Path) -> None:
    with sheet(path, 1, 2.4) as (axes,):
        area(axes, [(0, -1), (2, -1), (2, 1), (0, 1)])
        area(axes, arc(0.4) + np.array([1, -0.3]), PALE_ORANGE)
        for x in (0, 2):
            line(axes, [(x, y) for y in (-1, -0.3, 0.2, 0.6, 1)], RED, linewidth=2, marker="o")
        arrow(axes, (0.05, 0.4), (1.95, 0.4), RED, arrowstyle="<->")
        label(axes, 1, 0.6, "twins", RED)
        label(axes, 1, -1.3, "a periodic cell")

        drawn = np.array([4, 0])
        beyond = np.array([6.9, 0])
        for centre in (drawn, beyond):
            area(axes, arc(1) + centre)
            line(axes, arc(1) + centre, RED, linewidth=2)
            dots(axes, arc(1, count=9) + centre, RED)
        area(axes, np.add(drawn, [(-0.4, -0.3), (0.3, -0.3), (0.3, 0.2), (-0.4, 0.2)]), "white")
        for node in arc(1, count=9):
            line(axes, [beyond, beyond + node], GREY, linewidth=0.6)
        dots(axes, [beyond])
        label(axes, 7.27, 0.15, r"$\infty$")
        twin = arc(1.05, 67, 67, 1)[0]
        bent = {"arrowstyle": "<->", "connectionstyle": "arc3,rad=-0.25"}
        arrow(axes, drawn + twin, beyond + twin, RED, **bent)
        label(axes, 5.7, 1.05, "twins", RED)
        label(axes, 4, -1.3, "the drawn domain")
        label(axes, 6.9, -1.3, "all space beyond it")
        axes.set(ylim=(-1.5, 1.45))


def _singular(path: Path) -> None:
    with sheet(path, 2, 2.5) as (point, jump):
        rim = arc(1, count=7)
        area(point, rim, PALE_ORANGE)
        area(point, 0.55 * rim)
        for node in rim:
            line(point, [(0, 0), node], GREY, linewidth=0.6)
        dots(point, [(0.2, 0.1)], RED)
        label(point, 0.33, 0.15, "$x_0$", RED)
        label(point, -1.3, 0.75, r"$\chi = 1$", BLUE)
        arrow(point, (-1.05, 0.68), (-0.3, 0.18), BLUE)
        label(point, 1.2, -0.7, r"$\chi = 0$")
        point.set(xlim=(-1.7, 1.7), title="a point source")

        rim = arc(1, 0, 180, 5)
        for start, end in pairwise(rim):
            area(jump, [(0, 0), start, end], PALE_ORANGE)
        line(jump, [(-1.4, 0), (0, 0)], RED, linewidth=2.5)
        line(jump, [(0, 0), (1.4, 0)], BLUE, linewidth=2.5)
        line(jump, arc(0.3, 0, 120))
        line(jump, arc(1, 120, 120, 1) * np.array([[0], [0.7]]), linestyle="--")
        dots(jump, [(0, 0)])
        label(jump, 0.17, 0.42, r"$\varphi$")
        label(jump, -0.7, -0.17, "$u = J$", RED)
        label(jump, 0.7, -0.17, "$u = 0$", BLUE)
        label(jump, 0, 1.17, r"$S = J\varphi/\pi$")
        jump.set(ylim=(-0.4, 1.45), title="a jump")


def draw_all(folder: Path) -> None:
    """Save each sketch in the `folder`."""
    _element_map(folder / "element_map.svg")
    _cut(folder / "cut.svg")
    _seams(folder / "seams.svg")
    _singular(folder / "singular.svg")
