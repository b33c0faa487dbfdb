"""The sketches of the bound, of its allowances, and of what an interval rests on."""

from itertools import product
from pathlib import Path

import numpy as np

from golsfem.toolkit import BLUE, GREEN, GREY, RED
from manual.figures.pen import PALE_BLUE, PALE_ORANGE, arc, area, arrow, dots, label, line, sheet


def _majorant(path: Path) -> None:
    with sheet(path, 2, 2.5) as (cell, network):
        area(cell, [(0, 0), (2.2, 0), (1.5, 1.4)])
        line(cell, [(2.2, 0), (1.5, 1.4)], RED, linewidth=2.5)
        dots(cell, [(0, 0)])
        arrow(cell, (0, -0.15), (2.2, -0.15), GREY, arrowstyle="<->")
        label(cell, 1.1, -0.32, "$l_K$")
        label(cell, 1.25, 0.45, r"$R$ and $\rho$ on $K$")
        label(cell, 2.25, 0.85, "$S$ on $F$", RED)
        label(cell, -0.15, 0.1, "$x_F$")
        cell.set(xlim=(-0.4, 2.7), ylim=(-0.5, 1.5))

        for column, row in product(range(3), range(2)):
            corner = np.array([column, row])
            area(network, np.add(corner, [(0, 0), (1, 0), (0, 1)]))
            area(network, np.add(corner, [(1, 0), (1, 1), (0, 1)]))
            lower = corner + 1 / 3
            upper = corner + 2 / 3
            dots(network, [lower, upper])
            # Each cell hands on its own imbalance, and all that it has received.
            carried = 5 - 2 * column
            onward = lower + np.array([-2 / 3, 1 / 3]) if column else (-0.35, lower[1])
            arrow(network, upper, lower, BLUE, linewidth=0.4 * carried, shrinkB=3)
            arrow(network, lower, onward, BLUE, linewidth=0.4 * (carried + 1), shrinkB=3)
        line(network, [(0, 0), (0, 2)], RED, linewidth=2.5)
        label(network, 0, 2.2, "Dirichlet", RED)
        label(network, 1.6, -0.3, r"$\delta$ carries off each $m_K$", BLUE)
        network.set(xlim=(-0.6, 3.1), ylim=(-0.5, 2.4))


def _remainder(path: Path) -> None:
    with sheet(path, 1, 2.0) as (axes,):
        x = np.linspace(0, 6, 400)
        smooth = 0.5 + 0.2 * np.sin(x)
        bump = 0.7 * np.exp(-(((x - 3.45) / 0.05) ** 2))
        inside = abs(x - 3) <= 1
        axes.fill_between(x[inside], smooth[inside], smooth[inside] + 0.7, color=PALE_ORANGE)
        line(axes, np.column_stack([x, smooth + 0.35])[inside], GREY, linestyle="--")
        line(axes, np.column_stack([x, smooth + bump]), BLUE)
        gauss, _ = np.polynomial.legendre.leggauss(3)
        samples = np.add.outer([1, 3, 5], gauss).ravel()
        dots(axes, np.column_stack([samples, np.interp(samples, x, smooth + bump)]))
        line(axes, [(end, 0) for end in (0, 2, 4, 6)], marker="|", markersize=8)
        label(axes, 1, -0.17, "smooth")
        label(axes, 3, -0.17, "under-resolved")
        label(axes, 5, -0.17, "smooth")
        label(axes, 1, 1.05, "points of quadrature")
        label(axes, 5, 0.75, "the enclosure holds\nwhat they miss")
        axes.set(ylim=(-0.35, 1.45))


def _trust(path: Path) -> None:
    with sheet(path, 1, 2.5) as (axes,):
        boxes = {
            "read\nand mesh": (0, 1.4, PALE_ORANGE),
            "fit and\nreduce": (2, 1.4, PALE_ORANGE),
            "solve\nand refine": (4, 1.4, "white"),
            "bound": (6, 1.4, PALE_ORANGE),
            "proof file": (4, 0, "white"),
            "checker": (6, 0, PALE_BLUE),
        }
        outline = np.array([(-0.75, -0.4), (0.75, -0.4), (0.75, 0.4), (-0.75, 0.4)])
        for text, (x, y, colour) in boxes.items():
            area(axes, outline + np.array([x, y]), colour)
            label(axes, x, y, text)
            arrow(axes, (x + 0.75, y), (x + 1.25, y))
        arrow(axes, (4, 1), (4, 0.4))
        label(axes, 8, 1.4, "guaranteed", RED)
        label(axes, 7.8, 0, "proven", BLUE)
        label(axes, 1, 0, "A coloured step must be right\nfor the word at its end.", GREY)
        axes.set(xlim=(-1, 8.8), ylim=(-0.6, 2))


def _gap(path: Path) -> None:
    with sheet(path, 2, 2.5) as (side, cusp):
        drawn = arc(2, 55, 125)
        wave = 1 + 0.045 * np.sin(np.linspace(0, 3 * np.pi, len(drawn)))
        fitted = drawn * wave[:, None]
        area(side, [*fitted, (0, 0.5)], edge=BLUE)
        line(side, drawn, linewidth=1.4)
        label(side, 0, 1.3, "$K$", BLUE)
        label(side, 0, 2.2, "drawn")
        label(side, -1, 2.15, "fitted", BLUE)
        arrow(side, 1.1 * fitted[10], fitted[10], RED)
        label(side, 1.1, 2.18, "gap", RED)
        side.set(xlim=(-1.5, 1.5), ylim=(0.4, 2.4))

        x = np.linspace(0, 3, 61)
        upper = np.column_stack([x, 0.16 * x**2])
        area(cusp, [(0, 0), (1.5, 0), upper[30]], PALE_ORANGE, RED)
        area(cusp, [(1.5, 0), (2.6, 0), upper[30]])
        area(cusp, [(2.6, 0), *upper[30:53]])
        line(cusp, [*upper[::-1], (3, 0)], linewidth=1.4)
        arrow(cusp, (0.6, 0.6), (0.8, 0.2), RED)
        label(cusp, 0.55, 0.75, "pocket", RED)
        label(cusp, 2.05, -0.2, "lining", GREEN)
        cusp.set(xlim=(-0.1, 3.1), ylim=(-0.4, 1.6))


def draw_all(folder: Path) -> None:
    """Save each sketch in the `folder`."""
    _majorant(folder / "majorant.svg")
    _remainder(folder / "remainder.svg")
    _trust(folder / "trust.svg")
    _gap(folder / "gap.svg")
