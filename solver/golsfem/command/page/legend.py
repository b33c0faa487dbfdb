"""The pictures of the regions and the boundary, with a row of text for each colour in them."""

from itertools import cycle
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from golsfem.api.problem import Problem
from golsfem.command.wording import INSULATED, condition_text
from golsfem.mesh.groups import names_of
from golsfem.plots.domain import View, boundary_views, region_views
from golsfem.plots.letters import Mark
from golsfem.plots.patches import AXIS, LabelledSimplices, boundary_patches, region_patches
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


class Figure(NamedTuple):
    """Pictures with their legend."""

    title: str
    views: list[View]
    rows: list[Row]


def chart_domain(problem: Problem) -> list[Figure]:
    """The figure of the boundary, and that of the regions."""
    regions = region_patches(problem)
    return [_boundary_figure(problem, regions), _region_figure(problem, regions)]


def _boundary_figure(problem: Problem, regions: LabelledSimplices) -> Figure:
    mesh = problem.mesh
    domain = problem.domain
    boundary = boundary_patches(problem)
    condition_colours = cycle(_CONDITION_COLOURS)
    insulated_colours = cycle(_INSULATED_COLOURS)
    rows: dict[int, Row] = {}
    first_labels: dict[tuple[str, str], int] = {}
    colours_of_pairs: dict[int | None, str] = {}
    labels = boundary.labels.copy()
    for label in np.unique(boundary.labels[boundary.labels != AXIS]).tolist():
        names = names_of(mesh.boundary_groups, label)
        text = condition_text(problem, label)
        if domain.is_in_body(label):
            names = names_of(mesh.region_groups, domain.sides[label].region)
        # Cuts split a group by the regions beside it, which is of no use to the reader.
        first_label = first_labels.setdefault((names, text), label)
        labels[boundary.labels == label] = first_label
        if first_label == label:
            colour = colours_of_pairs.get(pair := _periodic_pair(problem, label))
            colour = colour or next(insulated_colours if text == INSULATED else condition_colours)
            if pair is not None:
                colours_of_pairs[pair] = colour
            rows[label] = Row(Mark(_letters(len(rows)), colour), names, text)
    boundary = boundary._replace(labels=labels)
    if AXIS in boundary.labels:
        rows[AXIS] = Row(Mark(_letters(len(rows)), _AXIS_COLOUR), "the axis", "no condition")
    return Figure("Boundary", boundary_views(boundary, regions, _marks(rows)), list(rows.values()))


def _periodic_pair(problem: Problem, part: int) -> int | None:
    """The number of the pair of sides that a part is in. Sides that are joined share a colour."""
    groups = problem.mesh.boundary_groups
    for number, (source, target, *_) in enumerate(problem.domain.seams.pairs):
        is_member = part in groups[source].labels | groups[target].labels
        if is_member and problem.primal.boundary[part].is_seam:
            return number
    return None


def _region_figure(problem: Problem, regions: LabelledSimplices) -> Figure:
    colours = cycle(_REGION_COLOURS)
    rows: dict[int, Row] = {}
    for label in np.unique(regions.labels).tolist():
        mark = Mark(_letters(len(rows)).upper(), next(colours))
        rows[label] = Row(mark, names_of(problem.mesh.region_groups, label))
    return Figure("Regions", region_views(regions, _marks(rows)), list(rows.values()))


def _marks(rows: dict[int, Row]) -> dict[int, Mark]:
    return {label: row.mark for label, row in rows.items()}


def _letters(number: int) -> str:
    """a to z, then aa. Digits would be taken for the numbers of the groups."""
    rounds, last = divmod(number, len(ascii_lowercase))
    prefix = _letters(rounds - 1) if rounds else ""
    return prefix + ascii_lowercase[last]
