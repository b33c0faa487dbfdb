"""Refuse problems that have no solution in the paper's sense."""

from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from golsfem.arrays import EPSILON, Flags, Floats, Integers, number_columns
from golsfem.elements.blocks import Block, by_label, cell_chunks, facet_blocks
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.errors import InputError, place
from golsfem.mesh.contact import missing_joints
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

_OUTSIDE_THEORY = (
    "The solution would have infinite energy, which lies outside the theory; "
    "make the values meet, for instance by a short ramp or an insulated gap"
)


def _blocks(mesh: Mesh) -> list[tuple[int, Block]]:
    rule = simplex_rule(mesh.dimension, min(affordable_degree(mesh.dimension, mesh.cell_count), 7))
    return [(region, Block(mesh, cells, rule)) for region, cells in cell_chunks(mesh, rule)]


def check_data(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Sample every datum, so that a NaN or an indefinite diffusion shows before any solve."""
    facets = facet_blocks(mesh, 9, np.ones(len(mesh.boundary.parts), dtype=bool))
    for blocks, data in ((_blocks(mesh), system.cell_fields()), (facets, system.boundary_fields())):
        fields: dict[int, list[Field]] = {}
        for label, field in data:
            fields.setdefault(label, []).append(field)
        for label, block in blocks:
            for field in fields[label]:
                field(block.points)


def unfixed_cells(mesh: Mesh, anchored: Flags) -> Integers:
    """The cells of the connected pieces in which no cell is `anchored` (M,)."""
    sides, cells = np.nonzero(mesh.facets.signs < 0)
    neighbours = mesh.facets.owner[mesh.facets.of_cells[sides, cells]]
    links = coo_array((np.ones(len(cells)), (cells, neighbours)), shape=(mesh.cell_count,) * 2)
    pieces = connected_components(links, directed=False)[1]
    return np.flatnonzero(~np.isin(pieces, pieces[anchored]))


def check_fixed(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Each piece needs a Dirichlet part, a Robin part or a reaction to fix its constant."""
    anchored = np.zeros(mesh.cell_count, dtype=bool)
    for region, block in _blocks(mesh):
        if reaction := system.regions[region].reaction:
            anchored[block.cells] = reaction(block.points).any(axis=0)
    anchored[mesh.boundary.cells[~system.facets(mesh, "neumann")]] = True
    loose = unfixed_cells(mesh, anchored)
    if len(loose):
        near = place(mesh.cell_vertices(loose[:1]).mean(axis=1)[:, 0])
        piece = "the domain" if len(loose) == mesh.cell_count else f"the piece at {near}"
        notes = " ".join(missing_joints(mesh, len(loose) == mesh.cell_count))
        raise InputError(
            f"the solution is not fixed on {piece}: it has no Dirichlet or Robin part and no "
            f"reaction, so any constant could be added{notes and '. '}{notes}", "boundary",
        )  # fmt: skip


def check_dirichlet_continuity(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Refuse Dirichlet data, or a flux weight, that jump between parts or within one."""
    steps = np.linspace(0, 1, 9)[:, None]
    samples = []
    for part, members in by_label(mesh.boundary.parts, system.facets(mesh, "dirichlet")):
        nodes = mesh.facets.nodes[:, mesh.boundary.facets[members]]
        edges = np.unique(np.hstack([np.array(pair) for pair in combinations(nodes, 2)]), axis=1)
        start, end = mesh.points.T[:, edges].swapaxes(0, 1)[:, :, None]
        points = np.where(steps < 1, start + steps * (end - start), end)
        field = system.boundary[part].dirichlet or Field()
        samples.append((field, edges, points, np.broadcast_to(field(points), points.shape[1:])))
    if not samples:
        return
    fields, *stacks = zip(*samples, strict=True)
    owners = np.repeat(np.arange(len(fields)), [edges.shape[1] for edges in stacks[0]])
    edges, points, values = (np.concatenate(stack, axis=-1) for stack in stacks)
    remoteness = np.abs(mesh.points).max() / np.ptp(mesh.points, axis=0).max()
    variation = max(np.ptp(part) for part in stacks[2])  # carries the rounding of coordinates
    tolerance = 1e-11 * np.abs(values).max() + 1000 * EPSILON * remoteness * variation

    # Name each sample by its node, or by its edge and step, and compare those with one name.
    names = mesh.node_count + len(steps) * number_columns(edges)[0] + np.arange(len(steps))[:, None]
    names[[0, -1]] = edges
    numbers, first = number_columns(names.reshape(1, -1))
    clashes = np.flatnonzero(np.abs(values.ravel() - values.ravel()[first[numbers]]) > tolerance)
    if len(clashes):
        pair = [first[numbers[clashes[0]]], clashes[0]]
        keys = [fields[owners[index % len(owners)]].key for index in pair]
        low, high = values.ravel()[pair]
        where = place(points.reshape(len(points), -1)[:, pair[0]])
        rest = keys[0] if all(keys) else "a Dirichlet part with no weight"
        raise InputError(
            f"the value jumps between {low:.12g} and {high:.12g} at {where}, "
            f"where it meets {rest}. {_OUTSIDE_THEORY}", keys[1] or keys[0],
        )  # fmt: skip
    for field, _, along, _ in samples:
        if not np.isfinite(field.degree):
            _refuse_jump(field, along[:, :-1], along[:, 1:], tolerance)


def _refuse_jump(field: Field, start: Floats, end: Floats, tolerance: float) -> None:
    """Halve each segment towards its larger change. A jump is a change that does not shrink."""
    at_start, at_end, changes = field(start), field(end), []
    for _ in range(44):
        middle = (start + end) / 2
        value = field(middle)
        first = np.abs(value - at_start) >= np.abs(at_end - value)
        start, at_start = np.where(first, start, middle), np.where(first, at_start, value)
        end, at_end = np.where(first, middle, end), np.where(first, value, at_end)
        changes.append(np.abs(at_end - at_start))
    jumps = np.argwhere(changes[-1] > np.maximum(0.9 * changes[20], tolerance))
    if len(jumps):
        i, j = jumps[0]
        raise InputError(
            f"the value jumps between {at_start[i, j]:.12g} and {at_end[i, j]:.12g} at "
            f"{place(end[:, i, j])}. {_OUTSIDE_THEORY}", field.key,
        )  # fmt: skip
