"""The pictures of the regions and the boundary, with a row of text for each colour in them."""

from collections.abc import Sequence
from itertools import cycle
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from golsfem.api.problem import Problem
from golsfem.command.wording import INSULATED, condition_text
from golsfem.mesh.groups import Group
from golsfem.plots.domain import Mark, View, boundary_views, region_views
from golsfem.plots.patches import AXIS, boundary_patches, region_patches
from golsfem.plots.style import BLUE, GREEN, ORANGE, PURPLE, RED, SKY

_REGION_COLOURS = ("#9ECAE9", "#F5CB7A", "#8FD5BC", "#E5B3CF", "#EDA07A", "#C2B8EA", "#E9E58C")
_CONDITION_COLOURS = (RED, BLUE, GREEN, ORANGE, PURPLE, SKY, "#7B52C7", "#8C6D31")
# Greys, so that what was given a condition stands out from what was not.
_INSULATED_COLOURS = ("#A9AEB4", "#7C828A", "#C9CDD2")
_AXIS_COLOUR = "#222222"


class Row(NamedTuple):
    """One label: its mark, the groups that it is in, and its condition if it is on the boundary."""

    mark: Mark
    groups: str
    condition: str = ""


class Chart(NamedTuple):
    """Pictures with their legend."""

    title: str
    views: list[View]
    rows: list[Row]


def chart_domain(problem: Problem) -> list[Chart]:
    """The boundary, and the regions."""
    mesh, regions, boundary = problem.mesh, region_patches(problem), boundary_patches(problem)
    strong, grey, pale = map(cycle, (_CONDITION_COLOURS, _INSULATED_COLOURS, _REGION_COLOURS))
    parts: dict[int, Row] = {}
    firsts, layout, labels = dict[tuple[str, str], int](), problem.layout, boundary.labels.copy()
    for label in np.unique(boundary.labels[boundary.labels != AXIS]).tolist():
        names, text = (
            _names(mesh.boundary_groups, label),
            condition_text(problem.primal.boundary[label]),
        )
        if layout.is_in_body(label):
            names = _names(mesh.region_groups, layout.sides[label].region)
        # Cuts split a group by the regions beside it, which is of no use to the reader.
        labels[boundary.labels == label] = first = firsts.setdefault((names, text), label)
        if first == label:
            mark = Mark(_letters(len(parts)), next(grey if text == INSULATED else strong))
            parts[label] = Row(mark, names, text)
    boundary = boundary._replace(labels=labels)
    if AXIS in boundary.labels:
        parts[AXIS] = Row(Mark(_letters(len(parts)), _AXIS_COLOUR), "the axis", "no condition")
    cells = {
        label: Row(Mark(_letters(i).upper(), next(pale)), _names(mesh.region_groups, label))
        for i, label in enumerate(np.unique(regions.labels).tolist())
    }
    part_marks, cell_marks = ({x: row.mark for x, row in y.items()} for y in (parts, cells))
    return [
        Chart("Boundary", boundary_views(boundary, regions, part_marks), list(parts.values())),
        Chart("Regions", region_views(regions, cell_marks), list(cells.values())),
    ]


def _names(groups: Sequence[Group], label: int) -> str:
    return " & ".join(str(x) for x in groups if label in x.labels) or "(in no group)"


def _letters(number: int) -> str:
    """a to z, then aa. Digits would be taken for the numbers of the groups."""
    return (_letters(number // 26 - 1) if number >= 26 else "") + ascii_lowercase[number % 26]
