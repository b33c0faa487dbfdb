"""Find where Dirichlet data, or a flux weight, jump between parts or within one."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, by_label, number_columns
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.tree import apply, evaluate
from golsfem.mesh.pieces import diameters, halve, scaled
from golsfem.mesh.search.locate import barycentric
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

# How far a mesher may put the junction of two parts from its place, over the size of the domain.
_MESHER_ACCURACY = 1e-12
# A beam search follows this many of the most suspect pieces and as many others, to bound its cost.
_BEAM = 400
# A search ends at the rounding of the coordinates. This limit only makes sure that it does.
_MAX_HALVINGS = 200
# An edge is sampled at its ends and at its eighths before it is halved.
_EDGE_SAMPLES = 9
# A piece grows by this share, so that a switch at a node or along an edge falls inside.
_ENLARGEMENT = 1e-9
# Near 0 / 0 the error analysis gives up. But only a jump is as large when seen from afar.
_ZOOM = 1e4
# A step is as large from afar if the two agree to this share.
_STEADY_TOLERANCE = 1e-3
# Such a step counts only above this share of the values, since it has no bound of its rounding.
_LEAST_STEADY_STEP = 1e-6
# A blind callable's slope is unknown, so this many times its size per domain extent stands in.
_BLIND_STEEPNESS = 1000
# A blind callable's change over a segment is compared after these two numbers of bisections.
_EARLIER_BISECTION = 20
_BLIND_BISECTIONS = 44
# A change that keeps this share between the two is a jump, for a continuous function's shrinks.
_KEPT_SHARE = 0.9


class Jump(Exception):
    """A jump between two `values` at `point` (d,) of the straight mesh.

    It lies on the boundary of the cell around `inside`.
    """

    inside: Floats

    def __init__(self, values: Floats, point: Floats, key: str, where: str = "") -> None:
        self.values = values
        self.point = point
        self.key = key
        self.where = where

    def because(self, reason: str) -> InputError:
        """The refusal, if the jump cannot be taken off."""
        first, second = self.values
        for digits in (12, 15, 17):  # the fewest that tell the two apart
            texts = [f"{value:.{digits}g}" for value in self.values]
            if texts[0] != texts[1]:
                first, second = texts
                break
        return InputError(
            f"the value jumps between {first} and {second} at {place(self.point)}{self.where}. "
            + reason,
            self.key,
        )


class _Junction(NamedTuple):
    """The nodes (d, 1, n) or edges (d, 2, n) that two groups of boundary facets share.

    `first` and `second` number the groups. The `facets` (n,) of the second hold the `pieces`.
    """

    first: int
    second: int
    pieces: Floats
    facets: Integers


def check_continuity(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Raise a `Jump` that rounding does not explain."""
    held: dict[Field, list[Integers]] = {}
    for part, members in by_label(mesh.boundary.parts, system.constraints(mesh).has_value):
        held.setdefault(system.boundary[part].fields.value, []).append(members)
    fields = list(held)
    groups = [np.concatenate(members) for members in held.values()]
    for field, members in zip(fields, groups, strict=True):
        sites = mesh.facet_sites(mesh.boundary.cells[members], mesh.boundary.sides[members])
        field(sites)  # raises if a value is not finite
        with _beside(mesh, members):
            if field.is_sampled_only:
                _sample_for_jump(field, sites[:, :2], mesh)
            elif not np.isfinite(field.degree):
                _search_for_jump(field, sites, mesh)
    for junction in _junctions(mesh, groups):
        first = fields[junction.first]
        second = fields[junction.second]
        count = len(junction.facets)
        # In the plane a jump is taken off, and its position alone does not tell the side of a cut.
        batch_count = count if mesh.dimension == 2 else 1
        for batch in np.array_split(np.arange(count), batch_count):
            with _beside(mesh, junction.facets[batch]):
                _compare(first, second, junction.pieces[..., batch], mesh)


@contextmanager
def _beside(mesh: Mesh, facets: Integers) -> Iterator[None]:
    """Tell a jump on which of these boundary facets it lies."""
    try:
        yield
    except Jump as jump:
        cells = mesh.boundary.cells[facets]
        depths = barycentric(mesh, cells, np.repeat(jump.point[:, None], len(cells), axis=1))
        deepest = depths.min(axis=0).argmax()
        jump.inside = mesh.cell_vertices(cells[[deepest]]).mean(axis=1)[:, 0]
        raise


def _junctions(mesh: Mesh, groups: list[Integers]) -> Iterator[_Junction]:
    """Where the `groups` of boundary facets meet: first at nodes, and in 3D then along edges."""
    if len(groups) <= 1:
        return
    members = np.concatenate(groups)
    group_numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    facet_nodes = mesh.facets.nodes[:, mesh.boundary.facets[members]]
    for size in range(1, mesh.dimension):
        copies = comb(mesh.dimension, size)
        nodes = np.hstack([np.array(rows) for rows in combinations(facet_nodes, size)])
        facets = np.tile(members, copies)
        owners = np.tile(group_numbers, copies)
        numbers, first_columns = number_columns(nodes)
        first_owners = owners[first_columns[numbers]]
        for pair, found in by_label(first_owners * len(groups) + owners, first_owners != owners):
            pieces = mesh.points.T[:, nodes[:, found]]
            if mesh.map_numbers is not None:  # either side may need the element map
                maps = mesh.map_numbers[mesh.boundary.cells[facets[found]]]
                pieces = np.concatenate([pieces, np.broadcast_to(maps, pieces[:1].shape)])
            first, second = divmod(pair, len(groups))
            yield _Junction(first, second, pieces, facets[found])


def _resolution(mesh: Mesh) -> float:
    """The least distance that the coordinates tell apart everywhere."""
    return EPSILON * float(np.abs(mesh.points).max())


def _compare(first: Field, second: Field, pieces: Floats, mesh: Mesh) -> None:
    """Sample the two along shared nodes or edges, halving those on which a feature may hide."""
    gap = apply("-", first.entries[0], second.entries[0])
    blur = _MESHER_ACCURACY * mesh.extent + 2 * _resolution(mesh)
    steps = np.linspace(0, 1, _EDGE_SAMPLES if pieces.shape[1] == 2 else 1)[:, None]
    for _ in range(_MAX_HALVINGS):
        points = pieces[:, :1] + steps * (pieces[:, -1:] - pieces[:, :1])
        shape = points.shape[1:]
        values = np.array([np.broadcast_to(field(points), shape) for field in (first, second)])
        noise = sum(_noise(field, points, blur, mesh) for field in (first, second))
        mismatch = np.abs(values[0] - values[1])
        if (mismatch > noise).any():
            i, j = np.argwhere(mismatch > noise)[0]
            rest = first.key if first.key and second.key else "a Dirichlet part with no weight"
            raise Jump(
                values[:, i, j],
                points[: mesh.dimension, i, j],
                second.key or first.key,
                f", where it meets {rest}",
            )
        if pieces.shape[1] == 1 or gap.is_sampled_only:
            break
        nonsmooth = enclose(gap, pieces).nonsmooth
        unsure = (nonsmooth > np.max(noise, axis=0)) & (diameters(pieces) > 4 * _resolution(mesh))
        if not unsure.any():
            break
        pieces = halve(_beam(pieces[..., unsure], nonsmooth[unsure]))


def _noise(field: Field, points: Floats, blur: float, mesh: Mesh) -> Floats:
    """A bound (...) of the field's rounding at `points` (d, ...) that may be off by `blur`."""
    if field.is_sampled_only:
        near_boundary = evaluate(field.entries, mesh.cell_sites(mesh.boundary.cells))[0]
        size = np.abs(np.nan_to_num(near_boundary)).max()
        return np.full(points.shape[1:], _BLIND_STEEPNESS * blur / mesh.extent * size)
    return 2 * rounding_error(field.entries[0], points, blur)


def _beam(pieces: Floats, heights: Floats) -> Floats:
    """Keep the pieces that could hide most, and an even selection of the others."""
    if len(heights) <= 2 * _BEAM:
        return pieces
    highest = np.argpartition(-heights, _BEAM)[:_BEAM]
    evenly_spaced = np.linspace(0, len(heights) - 1, _BEAM).astype(int)
    return pieces[..., np.union1d(highest, evenly_spaced)]


def _search_for_jump(field: Field, pieces: Floats, mesh: Mesh) -> None:
    """Halve the pieces (d, k, n) on which the enclosure admits a jump, down to rounding."""
    (entry,) = field.entries
    smallest = 8 * _resolution(mesh)
    for _ in range(_MAX_HALVINGS):
        growth = 1 + _ENLARGEMENT + smallest / 4 / diameters(pieces)
        found = enclose(entry, scaled(pieces, growth))
        if not found.jumps.any():
            return
        pieces = _beam(pieces[..., found.jumps], (found.high - found.low)[found.jumps])
        is_small = diameters(pieces) <= smallest
        if is_small.any():
            _check_steps(field, pieces[..., is_small], 4 * smallest, mesh)
        if is_small.all():
            return
        pieces = halve(pieces[..., ~is_small])


def _check_steps(field: Field, pieces: Floats, blur: float, mesh: Mesh) -> None:
    """Raise a `Jump` if the field takes a step across one of the tiny `pieces` (d, k, n)."""

    def at_vertices(simplices: Floats) -> Floats:
        return np.nan_to_num(evaluate(field.entries, simplices)[0])

    extremes = np.sort(at_vertices(pieces), axis=0)[[0, -1]]
    steps = extremes[1] - extremes[0]
    beyond_noise = steps - _noise(field, pieces, blur, mesh).max(axis=0)
    from_afar = np.ptp(at_vertices(scaled(pieces, _ZOOM)), axis=0)
    is_steady = np.abs(steps - from_afar) < _STEADY_TOLERANCE * steps
    is_large = steps > _LEAST_STEADY_STEP * np.abs(extremes).max(axis=0)
    excess = np.where(is_steady & is_large, steps, beyond_noise)
    if excess.max() > 0:
        worst = excess.argmax()
        raise Jump(extremes[:, worst], pieces[: mesh.dimension, 0, worst], field.key)


def _sample_for_jump(field: Field, edges: Floats, mesh: Mesh) -> None:
    """Halve each segment towards its larger change. A jump is a change that does not shrink."""
    steps = np.linspace(0, 1, _EDGE_SAMPLES)[:, None]
    points = edges[:, :1] + steps * (edges[:, 1:] - edges[:, :1])
    start = points[:, :-1]
    end = points[:, 1:]
    at_start = field(start)
    at_end = field(end)
    changes = []
    for _ in range(_BLIND_BISECTIONS):
        middle = (start + end) / 2
        value = field(middle)
        in_first_half = np.abs(value - at_start) >= np.abs(at_end - value)
        start = np.where(in_first_half, start, middle)
        at_start = np.where(in_first_half, at_start, value)
        end = np.where(in_first_half, middle, end)
        at_end = np.where(in_first_half, value, at_end)
        changes.append(np.abs(at_end - at_start))
    noise = _noise(field, end, 10 * _resolution(mesh), mesh)
    is_jump = changes[-1] > np.maximum(_KEPT_SHARE * changes[_EARLIER_BISECTION], noise)
    if is_jump.any():
        i, j = np.argwhere(is_jump)[0]
        raise Jump(np.array([at_start[i, j], at_end[i, j]]), end[: mesh.dimension, i, j], field.key)
