"""Find where Dirichlet data, or a flux weight, jump between parts or within one."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from math import comb

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, by_label, number_columns
from golsfem.errors import InputError, place
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.tree import apply, evaluate
from golsfem.mesh.locate import barycentric
from golsfem.mesh.pieces import diameters, halve, scaled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

# How far a mesher may put the junction of two parts from its place, over the size of the domain.
_MESHER_ACCURACY = 1e-12
_BEAM = 400
_MAX_HALVINGS = 200


class Jump(Exception):
    """A jump between two `values` at `point` (d,) of the straight mesh.

    It lies on the boundary of the cell around `inside`.
    """

    inside: Floats

    def __init__(self, values: Floats, point: Floats, key: str, where: str = "") -> None:
        self.values, self.point, self.key, self.where = values, point, key, where

    def because(self, reason: str) -> InputError:
        """The refusal, if the jump cannot be taken off."""
        texts = ([f"{x:.{digits}g}" for x in self.values] for digits in (12, 15, 17))
        first, second = next((x for x in texts if x[0] != x[1]), self.values)
        return InputError(
            f"the value jumps between {first} and {second} at {place(self.point)}{self.where}. "
            + reason,
            self.key,
        )


def check_continuity(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Raise a `Jump` that rounding does not explain."""
    held: dict[Field, list[Integers]] = {}
    for part, members in by_label(mesh.boundary.parts, system.facets(mesh, "dirichlet")):
        if (data := system.boundary[part].dirichlet) is not None:
            held.setdefault(data, []).append(members)
    fields, groups = list(held), [np.concatenate(members) for members in held.values()]
    for field, members in zip(fields, groups, strict=True):
        field(sites := mesh.facet_sites(mesh.boundary.cells[members], mesh.boundary.sides[members]))
        with _beside(mesh, members):
            if field.is_blind:
                _sample_for_jump(field, sites[:, :2], mesh)
            elif not np.isfinite(field.degree):
                _search_for_jump(field, sites, mesh)
    for i, j, pieces, members in _junctions(mesh, groups):
        # In the plane a jump is taken off, and its position alone does not tell the side of a cut.
        for batch in np.array_split(
            np.arange(len(members)), len(members) if mesh.dimension == 2 else 1
        ):
            with _beside(mesh, members[batch]):
                _compare(fields[i], fields[j], pieces[..., batch], mesh)


@contextmanager
def _beside(mesh: Mesh, facets: Integers) -> Iterator[None]:
    """Tell a jump on which of these boundary facets it lies."""
    try:
        yield
    except Jump as jump:
        cells = mesh.boundary.cells[facets]
        depths = barycentric(mesh, cells, np.repeat(jump.point[:, None], len(cells), axis=1))
        jump.inside = mesh.cell_vertices(cells[[depths.min(axis=0).argmax()]]).mean(axis=1)[:, 0]
        raise


def _junctions(mesh: Mesh, groups: list[Integers]) -> Iterator[tuple[int, int, Floats, Integers]]:
    """Two groups of boundary facets, the nodes (d, 1, n) or edges (d, 2, n) that they share, and
    the facets (n,) of the second that hold those."""
    for size in range(1, mesh.dimension if len(groups) > 1 else 0):
        members, copies = np.concatenate(groups), comb(mesh.dimension, size)
        facets = mesh.facets.nodes[:, mesh.boundary.facets[members]]
        nodes = np.hstack([np.array(x) for x in combinations(facets, size)])
        cells = np.tile(mesh.boundary.cells[members], copies)
        owners = np.tile(np.repeat(np.arange(len(groups)), [len(x) for x in groups]), copies)
        numbers, first = number_columns(nodes)
        others = owners[first[numbers]]
        for code, found in by_label(others * len(groups) + owners, others != owners):
            pieces = mesh.points.T[:, nodes[:, found]]
            if mesh.charts is not None:  # either side may need the chart
                pieces = np.concatenate(
                    [pieces, np.broadcast_to(mesh.charts[cells[found]], pieces[:1].shape)]
                )
            yield *divmod(code, len(groups)), pieces, np.tile(members, copies)[found]


def _resolution(mesh: Mesh) -> float:
    """The least distance that the coordinates tell apart everywhere."""
    return EPSILON * float(np.abs(mesh.points).max())


def _compare(first: Field, second: Field, pieces: Floats, mesh: Mesh) -> None:
    """Sample the two along shared nodes or edges, halving those on which a feature may hide."""
    gap = apply("-", first.entries[0], second.entries[0])
    blur = _MESHER_ACCURACY * mesh.extent + 2 * _resolution(mesh)
    steps = np.linspace(0, 1, 9 if pieces.shape[1] == 2 else 1)[:, None]
    for _ in range(_MAX_HALVINGS):
        points = pieces[:, :1] + steps * (pieces[:, -1:] - pieces[:, :1])
        values = np.array([np.broadcast_to(x(points), points.shape[1:]) for x in (first, second)])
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
        if pieces.shape[1] == 1 or gap.is_blind:
            break
        wild = enclose(gap, pieces).wild
        unsure = (wild > np.max(noise, axis=0)) & (diameters(pieces) > 4 * _resolution(mesh))
        if not unsure.any():
            break
        pieces = halve(_beam(pieces[..., unsure], wild[unsure]))


def _noise(field: Field, points: Floats, blur: float, mesh: Mesh) -> Floats:
    if field.is_blind:  # its slope is unknown, so its size stands in
        rim = evaluate(field.entries, mesh.cell_sites(mesh.boundary.cells))[0]
        return np.full(
            points.shape[1:], 1000 * blur / mesh.extent * np.abs(np.nan_to_num(rim)).max()
        )
    return 2 * rounding_error(field.entries[0], points, blur)


def _beam(pieces: Floats, heights: Floats) -> Floats:
    """Keep the pieces that could hide most, and an even selection of the others."""
    if len(heights) <= 2 * _BEAM:
        return pieces
    highest = np.argpartition(-heights, _BEAM)[:_BEAM]
    return pieces[..., np.union1d(highest, np.linspace(0, len(heights) - 1, _BEAM).astype(int))]


def _search_for_jump(field: Field, pieces: Floats, mesh: Mesh) -> None:
    """Halve the pieces (d, k, n) on which the enclosure admits a jump, down to rounding."""
    (entry,), smallest = field.entries, 8 * _resolution(mesh)
    for _ in range(_MAX_HALVINGS):
        # Enlarged, so that a switch at a node or along an edge falls inside.
        found = enclose(entry, scaled(pieces, 1 + 1e-9 + smallest / 4 / diameters(pieces)))
        if not found.jumps.any():
            return
        pieces = _beam(pieces[..., found.jumps], (found.high - found.low)[found.jumps])
        is_small = diameters(pieces) <= smallest
        if is_small.any():
            ends = pieces[..., is_small]
            values = np.sort(np.nan_to_num(evaluate([entry], ends)[0]), axis=0)[[0, -1]]
            excess = values[1] - values[0] - _noise(field, ends, 4 * smallest, mesh).max(axis=0)
            # Near 0 / 0 the error analysis gives up. But only a jump is as large seen from afar.
            afar = np.ptp(np.nan_to_num(evaluate([entry], scaled(ends, 1e4))[0]), axis=0)
            steps = values[1] - values[0]
            is_steady = (np.abs(steps - afar) < 1e-3 * steps) & (
                steps > 1e-6 * np.abs(values).max(axis=0)
            )
            excess = np.where(is_steady, steps, excess)
            if excess.max() > 0:
                raise Jump(
                    values[:, excess.argmax()],
                    ends[: mesh.dimension, 0, excess.argmax()],
                    field.key,
                )
        if is_small.all():
            return
        pieces = halve(pieces[..., ~is_small])


def _sample_for_jump(field: Field, edges: Floats, mesh: Mesh) -> None:
    """Halve each segment towards its larger change. A jump is a change that does not shrink."""
    points = edges[:, :1] + np.linspace(0, 1, 9)[:, None] * (edges[:, 1:] - edges[:, :1])
    start, end = points[:, :-1], points[:, 1:]
    at_start, at_end, changes = field(start), field(end), []
    for _ in range(44):
        middle = (start + end) / 2
        value = field(middle)
        first = np.abs(value - at_start) >= np.abs(at_end - value)
        start, at_start = np.where(first, start, middle), np.where(first, at_start, value)
        end, at_end = np.where(first, middle, end), np.where(first, value, at_end)
        changes.append(np.abs(at_end - at_start))
    noise = _noise(field, end, 10 * _resolution(mesh), mesh)
    for i, j in np.argwhere(changes[-1] > np.maximum(0.9 * changes[20], noise))[:1]:
        raise Jump(np.array([at_start[i, j], at_end[i, j]]), end[: mesh.dimension, i, j], field.key)
