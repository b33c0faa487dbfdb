"""The pictures that `golsfem solve --out` saves."""

from math import ceil, floor, log10
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from golsfem.adaptivity.level import Level
from golsfem.adaptivity.solution import Samples
from golsfem.adaptivity.stopping import Result
from golsfem.api.problem import Problem, variant_of
from golsfem.arrays import Floats, Integers
from golsfem.files.writing import atomic
from golsfem.plots.meshes import Subdivision, draw_edges, draw_field, draw_sizes, focus, section
from golsfem.plots.patches import outline_patches
from golsfem.plots.scenes import Scene, scene_of
from golsfem.plots.sheets import Sheet, finish_view, framed
from golsfem.plots.style import (
    BLUE,
    GREY,
    PAGE_WIDTH,
    RED,
    SKY,
    drawable,
    drawing,
    save_png,
    styled,
)
from golsfem.problem.reading.questions import Input
from golsfem.studies.extremes import ExtremeResult

_LONGEST_TITLE = 60  # characters of a name that fit above a picture
_MOST_NODES_WITH_EDGES = 20_000  # more edges would merge into black, so sizes are shown instead
_FLAT_ASPECT = 0.45  # a picture with less height per width has its close view below it
# A logarithmic axis spans at least the first number of decades, and labels up to the second.
_LEAST_DECADES = 0.8
_MOST_DECADES = 6
_SIZES_INCHES = (PAGE_WIDTH, 4.8)


class Pictures:
    """Draws the outputs of one `problem`, on sheets that they share."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sheets: dict[object, Sheet] = {}
        self._outlines: dict[int, Floats] = {}

    def save(self, folder: Path, name: str, result: Result) -> None:
        """Write mesh.png, solution.png, adjoint.png and convergence.png."""
        title = drawable(name[:_LONGEST_TITLE])
        samples = result.level.samples()
        scene = self._scene(name, result, samples)
        with styled():
            self._save_mesh(folder / "mesh.png", title, result.level, samples, scene)
            for file, values in (("solution", samples.primal), ("adjoint", samples.adjoint)):
                draw = self._plane_field if samples.points.shape[1] == 2 else self._solid_field
                sheet = draw(result.level, samples, values, scene)
                sheet.save(folder / f"{file}.png", f"{title}: {file}")
            self._convergence(result).save(folder / "convergence.png", title)

    def _scene(self, name: str, result: Result, samples: Samples) -> Scene:
        question = self._problem.questions.by_name[name]
        assert isinstance(question, Input)
        problem = variant_of(self._problem, question.variant)
        if question.variant not in self._outlines:
            self._outlines[question.variant] = outline_patches(problem).corners
        probes = [point.position for point in problem.weights(name).points]
        if isinstance(result, ExtremeResult):
            probes = [result.place]
        positions = np.reshape(probes, (-1, problem.mesh.dimension))
        return scene_of(samples, self._outlines[question.variant], positions)

    def _sheet(self, kind: str, aspects: list[list[float]]) -> Sheet:
        rows = tuple(tuple(ceil(10 * each) / 10 for each in row) for row in aspects)
        if (kind, rows) not in self._sheets:
            self._sheets[kind, rows] = Sheet(rows, has_bar=kind == "field")
        return self._sheets[kind, rows]

    def _plane_views(self, kind: str, scene: Scene) -> tuple[Sheet, list[tuple[Axes, Floats]]]:
        """A sheet, and its panels with the box that each shows."""
        boxes = [box for box in (scene.whole, scene.close) if box is not None]
        aspects = list(map(_aspect, boxes))
        is_flat = aspects[0] < _FLAT_ASPECT
        sheet = self._sheet(kind, [[min(each, 0.55)] for each in aspects] if is_flat else [aspects])
        return sheet, list(zip(sheet.panels, boxes, strict=True))

    def _finish_plane(self, axes: Axes, scene: Scene, box: Floats, colour: str) -> None:
        """Show a half section as one, with its axis if that is in view."""
        if self._problem.is_axisymmetric:
            axes.set(xlabel="x, the radius", ylabel="y, along the axis")
            axes.axvline(0, color=RED, linestyle="-.", linewidth=0.8)
        finish_view(axes, scene, box, colour)

    def _save_mesh(
        self, path: Path, title: str, level: Level, samples: Samples, scene: Scene
    ) -> None:
        mesh = level.mesh
        title += f": mesh of {mesh.node_count:,} nodes, at degree {level.degree}"
        curved = None
        if mesh is not level.straight_mesh:
            curved = Subdivision(samples.points, samples.cells, level.outlines())
        if mesh.dimension == 2 and mesh.node_count <= _MOST_NODES_WITH_EDGES:
            sheet, views = self._plane_views("mesh", scene)
            for axes, box in views:
                draw_edges(axes, mesh.points, mesh.cells, curved)
                self._finish_plane(axes, scene, box, BLUE)
            sheet.save(path, title)
            return
        with drawing(*_SIZES_INCHES) as figure, atomic(path) as partial:
            figure.suptitle(title, parse_math=False)
            axes = figure.subplots()
            draw_sizes(axes, mesh.points, mesh.cells, "right", curved)
            if mesh.dimension == 2:
                self._finish_plane(axes, scene._replace(close=None), scene.whole, "white")
            save_png(figure, partial)

    def _plane_field(self, level: Level, samples: Samples, values: Floats, scene: Scene) -> Sheet:
        sheet, views = self._plane_views("field", scene)
        for axes, box in views:
            _fill(sheet, axes, samples.points, _within(box, samples.points, samples.cells), values)
            self._finish_plane(axes, scene, box, "black")
        return sheet

    def _solid_field(self, level: Level, samples: Samples, values: Floats, scene: Scene) -> Sheet:
        """Three planes through the first probe, or else through where the mesh is finest."""
        centre = (
            scene.probes[0] if len(scene.probes) else focus(level.mesh.points, level.mesh.cells)
        )
        # A plane along the boundary would cut nothing.
        margins = 1e-6 * np.ptp(scene.whole, axis=0)
        heights = np.clip(centre, scene.whole[0] + margins, scene.whole[1] - margins)
        sheet = self._sheet("field", [[1.0] * 3] * (1 if scene.close is None else 2))
        for axis, height in enumerate(heights):
            points, triangles, cut = section(samples.points, samples.cells, values, axis, height)
            plane = scene.on_plane(axis, height)
            across, up = (name for name in "xyz" if name != "xyz"[axis])
            for axes, box in zip(sheet.panels[axis::3], (plane.whole, plane.close), strict=False):
                assert box is not None
                axes.set(title=f"{'xyz'[axis]} = {centre[axis]:.4g}", xlabel=across, ylabel=up)
                _fill(sheet, axes, points, _within(box, points, triangles), cut, span=values)
                finish_view(axes, plane, box, "black")
        return sheet

    def _convergence(self, result: Result) -> Sheet:
        def column(key: str) -> Floats:
            return np.array([row[key] for row in result.history])

        sheet = self._sheet("convergence", [[0.8, 0.8]])
        left, right = sheet.panels
        sizes = _exponents(column("unknowns"))
        lower = column("lower")
        upper = column("upper")
        kind = "guaranteed" if result.history[-1]["guaranteed"] else "estimated"
        value = column("value")
        left.fill_between(sizes, lower - value[-1], upper - value[-1], color=SKY, alpha=0.4, lw=0)
        for end in (lower, upper):  # a single level has no band
            left.plot(sizes, end - value[-1], "_", color=SKY, markersize=6)
        left.plot(sizes, value - value[-1], "o-", color=BLUE)
        left.set_title(f"The {kind} interval, less the last value", loc="right")
        products = column("eta_primal") * column("eta_adjoint")
        right.plot(sizes, _exponents((upper - lower) / 2), "s-", color=RED)
        right.plot(sizes, _exponents(products), "^-", color=GREY)
        right.set_title("Half its width (red), and the estimators' product", loc="right")
        for axes in sheet.panels:
            axes.relim()
            axes.autoscale()
            axes.set_xlabel("unknowns")
            axes.grid(True)
        left.yaxis.set_major_formatter("{x:.3g}")
        for axis in (left.xaxis, right.xaxis, right.yaxis):
            _label_powers(axis)
        return sheet


def _exponents(values: Floats) -> Floats:
    """Logarithms to the base 10, which draw far faster than a logarithmic axis does."""
    return np.log10(np.where(values > 0, values, np.nan))


def _label_powers(axis: Axis) -> None:
    """Give an `axis` of exponents a few round numbers, and room for at least two."""
    low, high = axis.get_view_interval()
    spare = max(_LEAST_DECADES - (high - low), 0) / 2
    low -= spare
    high += spare
    axis.set_view_interval(low, high, ignore=True)
    factors = (1, 2, 5) if high - low < 2 else (1,)
    powers = range(floor(low), ceil(high), ceil((high - low) / _MOST_DECADES))
    values = (factor * 10.0**power for power in powers for factor in factors)
    shown = [value for value in values if low <= log10(value) <= high]
    labels = [f"{value:,.0f}" if 1 <= value < 1e8 else f"{value:.0e}" for value in shown]
    axis.set_ticks(np.log10(shown), labels)


def _aspect(box: Floats) -> float:
    width, height = np.ptp(framed(box), axis=0)
    return float(height / width)


def _within(box: Floats, points: Floats, triangles: Integers) -> Integers:
    """Those of the `triangles` (M, 3) that may show in the frame of a `box` (2, 2)."""
    low, high = framed(box)
    sides = np.hstack([points < low, points > high]) @ np.array([1, 2, 4, 8])
    return triangles[np.bitwise_and.reduce(sides[triangles], axis=1) == 0]


def _fill(
    sheet: Sheet,
    axes: Axes,
    points: Floats,
    triangles: Integers,
    values: Floats,
    span: Floats | None = None,
) -> None:
    """Draw a field, unless the panel misses the domain, and show its colours on the bar."""
    if len(triangles):
        filled = draw_field(axes, points, triangles, values, span)
        sheet.show_scale(filled, np.asarray(filled.levels))
