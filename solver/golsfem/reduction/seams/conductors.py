"""A floating part that crosses a periodic side is drawn in pieces, whose values differ by steps."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers, components, number_columns, potentials_from_steps
from golsfem.errors import InputError
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import number
from golsfem.problem.boundary import Condition
from golsfem.problem.constraints import Constraints
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.relabel import split
from golsfem.reduction.stage import Stage


def unwrap_floating_parts(stage: Stage) -> Stage:
    """Give each piece of such a part a label, and on each side the value that the steps demand."""
    mesh = stage.mesh
    constraints = [system.constraints(mesh) for system in stage.systems]
    on_terminal = constraints[0].terminals >= 0
    nodes = mesh.facets.nodes[:, mesh.boundary.facets[on_terminal]]
    if not np.isin(nodes, constraints[0].seam_nodes[0]).any():
        return stage
    pieces = _pieces(constraints[0], nodes)
    primal, adjoint = stage.systems
    raised = [_levels(stage, own, nodes, pieces) for own in constraints]
    values = [_as_fields(*pair) for pair in zip(stage.systems, raised, strict=True)]
    for part in np.unique(mesh.boundary.parts[on_terminal][raised[1][pieces] != 0]):
        if net_flux := primal.boundary[part].fields.flux:
            raise InputError(
                "this floating part crosses a periodic side, so with a net flux it leaves the flux "
                "through that side undefined",
                net_flux.key,
            )

    def on_primal(condition: Condition, kind: int) -> Condition:
        return condition.adding(value=values[0][kind - 1]) if kind else condition

    def on_adjoint(condition: Condition, kind: int) -> Condition:
        if not kind:
            return condition
        known = -condition.fields.flux * values[0][kind - 1]  # a trace weight sees the step too
        return condition.adding(value=values[1][kind - 1], known=known)

    kinds = np.zeros(len(on_terminal), dtype=np.intp)
    kinds[on_terminal] = 1 + pieces
    labels = split(mesh, np.zeros_like(mesh.regions), kinds)
    systems = [
        labels.apply(primal, on_facets=on_primal),
        labels.apply(adjoint, on_facets=on_adjoint),
    ]
    return replace(stage, mesh=labels.mesh, systems=systems)


def _pieces(constraints: Constraints, nodes: Integers) -> Integers:
    """The piece (n,) of each floating facet with these `nodes` (d, n), within the drawn cell."""
    mesh = constraints.mesh
    on_terminal = constraints.terminals >= 0
    # A floating region has facets within and without, whose nodes are copies in the same places.
    places = np.unique(mesh.points, axis=0, return_inverse=True)[1][nodes]
    chains = np.array([places[1:].ravel(), places[:-1].ravel()])
    # The wall of a hollow conductor joins its outer surface to that of its cavity.
    bodies = mesh.topology.pieces[mesh.boundary.cells]
    is_enclosed = ~np.isin(bodies, bodies[constraints.is_linked])[on_terminal]
    keys = np.array([bodies, constraints.terminals])[:, on_terminal]
    numbers, first = number_columns(keys)
    walls = np.array([places[0], places[0, first[numbers]]])[:, is_enclosed]
    labels = components(mesh.node_count, np.hstack([chains, walls]))
    return np.unique(labels[places[0]], return_inverse=True)[1]


def _levels(stage: Stage, constraints: Constraints, nodes: Integers, pieces: Integers) -> Floats:
    """By how much (P,) each piece lies above the first one that it touches across seams.

    The n floating facets have these `nodes` (d, n), and lie in these `pieces` (n,).
    """
    leaders, offsets = constraints.node_ties
    nodes, first = np.unique(nodes, return_index=True)
    own = pieces[first % len(pieces)]
    _, heads, numbers = np.unique(leaders[nodes], return_index=True, return_inverse=True)
    pairs = np.array([own, own[heads[numbers]]])
    steps = offsets[nodes] - offsets[nodes[heads[numbers]]]
    wholes, levels = potentials_from_steps(
        pieces.max() + 1, np.hstack([pairs, pairs[::-1]]), np.append(steps, -steps)
    )
    terminals = np.zeros(len(wholes), dtype=np.intp)
    terminals[pieces] = constraints.terminals[constraints.terminals >= 0]
    for terminal in np.unique(terminals[levels != 0]):
        if np.ptp(wholes[terminals == terminal]):
            key = next(
                c.fields.value.key for c in stage.stated.primal.boundary if c.terminal == terminal
            )
            raise InputError(
                "this floating group has several conductors, and one of them crosses a periodic "
                "side, so it is unclear which of its copies is meant; give each its own group",
                key,
            )
    return levels


def _as_fields(system: FirstOrderSystem, levels: Floats) -> list[Field]:
    """The `levels` (P,) as data. Each is a sum of the `system`'s steps, and has their errors."""
    error = system.step_error
    return [Field((number(Constant.of(level, error * bool(level))),)) for level in levels.tolist()]
