"""A point on a seam has a copy on each side, and its vertex patch comes in as many pieces.

Each piece takes a share of the strength, as a point on an insulated side would. The shares, and in
the plane the constants beside the logarithms, are such that the function passes on across the seam.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.errors import InputError
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import Expression, evaluate, number
from golsfem.mesh.curved.blending import inner_nodes
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.insertion import insert
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.singular.functions import times
from golsfem.reduction.singular.refusals import Crowded
from golsfem.reduction.singular.singularities import MAX_SHRINKINGS, Singularities
from golsfem.reduction.singular.vertex_patch import VertexPatch
from golsfem.reduction.singular.vertex_subtraction import PatchData

# The pieces of a function may disagree on a seam by this share, as rounding makes them.
_MISMATCH = 1e-9
# They are compared at the points that would fix a polynomial of this degree.
_COMPARED_DEGREE = 5


class Copies(NamedTuple):
    """The n `nodes` that seams make one, at these `positions` (n, d).

    Each side's potential at them is higher than at the first by its row of `offsets` (2, n).
    """

    nodes: Integers
    positions: Floats
    offsets: Floats

    @classmethod
    def at(cls, state: Singularities, position: Floats) -> "Copies":
        """Those of the node at a straight `position` (d,), which most nodes have just one of."""
        mesh = state.mesh
        ties = [system.constraints(mesh).node_ties for system in state.systems]
        leaders = ties[0].leaders
        nodes = np.flatnonzero(leaders == leaders[_node_at(mesh, position)])
        return cls(nodes, mesh.points[nodes], np.array([own.offsets[nodes] for own in ties]))


def _node_at(mesh: Mesh, position: Floats) -> int:
    return int((mesh.points == position).all(axis=1).argmax())


def _around(mesh: Mesh, nodes: Sequence[int]) -> Flags:
    """Flag the cells (M,) at any of the `nodes`."""
    return np.isin(mesh.corners, nodes).sum(axis=0) > 0


def moved_to_first_copy(
    state: Singularities, side: int, position: Floats, strength: Expression
) -> Floats:
    """Make a point on a seam a node, and move it to its first copy, or to one that is held.

    The output gains what the other side's steps make of that. Returns the new position (d,).
    """
    state.mesh, position = insert(state.mesh, position)
    mesh = state.mesh
    copies = Copies.at(state, position)
    if len(np.unique(copies.positions, axis=0)) < len(copies.nodes):
        raise InputError("it lies at the end of a wall or a joint; move it a little")
    held = mesh.facets.nodes[:, mesh.boundary.facets[state.systems[0].constraints(mesh).has_value]]
    chosen = np.isin(copies.nodes, held).argmax()
    offsets = copies.offsets[1 - side]
    own = copies.nodes == _node_at(mesh, position)
    _add_steps(state, side, strength, float(offsets[own].item() - offsets[chosen]))
    return copies.positions[chosen]


def _add_steps(state: Singularities, side: int, strength: Expression, steps: float) -> None:
    """Add a point's `strength` times a sum of the other side's `steps` to the output."""
    if steps:
        error = state.systems[1 - side].step_error
        state.add_constant(times(strength, number(Constant.of(steps, error))))


def subtract_at_copies(
    state: Singularities, side: int, position: Floats, strength: Expression
) -> None:
    """Take Green's function off around the node at a `position` (d,), and around its copies."""
    positions = Copies.at(state, position).positions
    for _ in range(MAX_SHRINKINGS):
        mesh = _with_room(state, positions)
        nodes = [_node_at(mesh, own) for own in positions]
        with suppress(Crowded):
            shares, lifts, mismatch = _fit_pieces(state, mesh, nodes, side)
            break
        state.mesh = refine(mesh, _around(mesh, nodes)).fine.as_initial()
    else:
        raise Crowded
    state.mesh = replace(mesh, blur=mesh.blur + mismatch * _around(mesh, nodes))
    for node, share, lift in zip(nodes, shares.tolist(), lifts.tolist(), strict=True):
        site = PatchData.of(VertexPatch.at(state.mesh, node), state.systems, state.check)
        site.subtract(side, times(strength, share), lift=lift * float(strength.value))
        state.mesh, state.systems = site.result()
    # Each share has met the other side's value at its own copy.
    _add_steps(state, side, strength, -float(shares @ Copies.at(state, position).offsets[1 - side]))


def _with_room(state: Singularities, positions: Floats) -> Mesh:
    """A refinement in which the vertex patches at all `positions` (n, d) are fit for a function."""
    mesh = state.mesh
    is_off_axis = state.true.is_axisymmetric and bool(positions[0, 0])
    while True:
        count = mesh.cell_count
        for position in positions:
            others = [node for node in state.nodes if (node != position).any()]
            patch = VertexPatch.around(mesh, position, position, others, is_off_axis)
            mesh = patch.narrowed(state.tensors).mesh
        if mesh.cell_count == count:
            return mesh


def _fit_pieces(
    state: Singularities, mesh: Mesh, nodes: Sequence[int], side: int
) -> tuple[Floats, Floats, float]:
    """The shares (n,) of a unit strength at the `nodes`, their constants (n,), and the mismatch."""
    boundary = mesh.boundary
    is_seam = state.systems[0].constraints(mesh).is_seam
    coordinates = inner_nodes(mesh.dimension, _COMPARED_DEGREE)
    count = len(nodes)
    # For each facet, the value that each share and each constant gives at each point.
    values = np.zeros((len(is_seam), len(coordinates), 2, count))
    for piece, node in enumerate(nodes):
        patch = VertexPatch.at(mesh, node)
        functions = PatchData.of(patch, state.systems, state.check).unit_functions(side)
        for facet in patch.facets[is_seam[patch.facets]]:
            cell = boundary.cells[facet]
            points = coordinates @ mesh.points[mesh.facets.nodes[:, boundary.facets[facet]]]
            function = functions[cell]
            values[facet, :, 0, piece] = evaluate([function.value], points.T)[0]
            values[facet, :, 1, piece] = piece > 0 and function.is_logarithmic
    size = np.abs(values[:, :, 0]).max()
    values[:, :, 1] *= size
    jumps = (values - values[mesh.twins])[values.any(axis=(1, 2, 3))].reshape(-1, 2 * count) / size
    total = np.repeat([[1.0, 0.0]], count, axis=1)
    matrix = np.vstack([jumps, total])
    wanted = np.append(np.zeros(len(jumps)), 1)
    solution = np.linalg.lstsq(matrix, wanted)[0]
    mismatch = float(np.abs(matrix @ solution - wanted).max()) * count
    if mismatch > _MISMATCH + mesh.blur[_around(mesh, nodes)].max():
        raise InputError(
            "it lies on a periodic side between materials of different anisotropy, for which "
            "golsfem has no closed form; move it a little into the domain"
        )
    return solution[:count], size * solution[count:], mismatch
