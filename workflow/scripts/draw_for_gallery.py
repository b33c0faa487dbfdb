"""Draw the solution of one benchmark of the gallery."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from golsfem.toolkit import RED, draw_cutaway, draw_field, drawing, read_vtk
from workflow.job import Job, run

WIDTH = 3.4  # in inches
HEIGHT = 2.1  # a flat domain takes less


def main(job: Job) -> None:
    """A field with its marks in 2D, and in 3D a body that is whole or cut open."""
    grid = read_vtk(job.input.fields)
    view = job.params.view
    points = grid.points
    cells = grid.cells
    values = grid.point_data["u"]
    # The colours' range must not depend on the last digits, or on a slight overshoot.
    step = 10 ** np.floor(np.log10(np.ptp(values)) - 1.5)
    values = np.clip(values, *(step * np.round([values.min() / step, values.max() / step])))
    aspect = float(np.ptp(points[:, 1]) / np.ptp(view["window"] or points[:, 0]))
    is_flat = points.shape[1] == 2 and aspect < 0.6
    height = WIDTH * aspect + 0.7 if is_flat else HEIGHT
    with drawing(WIDTH, height, job.output.picture) as figure:
        figure.set_layout_engine("constrained")
        axes = figure.subplots()
        if points.shape[1] == 3:
            scale = ScalarMappable(Normalize(values.min(), values.max()), "viridis")
            colours = scale.to_rgba(values[cells].mean(axis=1))
            draw_cutaway(axes, points, cells, colours, whole=bool(view["whole"]))
        else:
            scale = draw_field(axes, points, cells, values)
        for mark in view["marks"]:
            marker = "o" if len(mark) == 1 else ""
            axes.plot(*np.transpose(mark), color=RED, marker=marker, markersize=4, clip_on=False)
        if view["window"]:
            axes.set_xlim(*view["window"])
        figure.colorbar(scale, ax=axes, location="bottom" if is_flat else "right")


if __name__ == "__main__":
    run(main, globals())
