"""The constraint map: what the boundary conditions fix, tie and link on one mesh.

The least-squares solver takes it for its unknowns, and the bound for its network and its check.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from golsfem.arrays import Flags, Floats, Integers, by_label, potentials_from_steps
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition


class NodeTies(NamedTuple):
    """Each node's potential is that of its one of the `leaders` (N,), plus its `offsets` (N,)."""

    leaders: Integers
    offsets: Floats


class Constraints:
    """Flags and numbers (B,) for the boundary facets of a `mesh`, from the `conditions` by part.

    Each facet is in exactly one of `has_value`, `has_flux`, `is_robin` and `is_linked`. One that
    has a value either `is_grounded`, or belongs to one of the `terminals`, whose levels are
    unknown. A linked one is a contact, or else it `is_seam`.
    """

    def __init__(self, mesh: Mesh, conditions: Sequence[Condition]) -> None:
        self.mesh = mesh
        self._conditions = conditions

    def _by_facet(self, by_part: Sequence[float]) -> np.ndarray:
        return np.array(by_part)[self.mesh.boundary.parts]

    @cached_property
    def has_value(self) -> Flags:
        """Where (B,) the potential is given, up to the level of a terminal."""
        return self._by_facet([condition.prescribes_value for condition in self._conditions])

    @cached_property
    def has_flux(self) -> Flags:
        """Where (B,) the normal flux is given."""
        return self._by_facet([condition.prescribes_flux for condition in self._conditions])

    @cached_property
    def is_linked(self) -> Flags:
        """Where (B,) what leaves through a facet enters through its twin."""
        return self._by_facet([condition.is_linked for condition in self._conditions])

    @cached_property
    def is_seam(self) -> Flags:
        """Where (B,) the potential passes on to the twin as well."""
        return self._by_facet([condition.is_seam for condition in self._conditions])

    @property
    def is_contact(self) -> Flags:
        """Where (B,) a link has a resistance."""
        return self.is_linked & ~self.is_seam

    @property
    def is_robin(self) -> Flags:
        """Where (B,) the normal flux depends on the potential of the facet itself."""
        return ~(self.has_value | self.has_flux | self.is_linked)

    @cached_property
    def terminals(self) -> Integers:
        """The number (B,) of each facet's terminal, or -1."""
        numbers = [condition.terminal for condition in self._conditions]
        return self._by_facet([-1 if number is None else number for number in numbers])

    @property
    def terminal_count(self) -> int:
        """How many terminals there are."""
        return int(self.terminals.max()) + 1

    @property
    def is_grounded(self) -> Flags:
        """Where (B,) the potential is given outright, so that test functions vanish."""
        return self.has_value & (self.terminals < 0)

    @cached_property
    def links(self) -> Integers:
        """The n pairs (2, n) of linked facets, each with the lower number first."""
        twins = self.mesh.twins
        firsts = np.flatnonzero(self.is_linked & (twins > np.arange(len(twins))))
        return np.array([firsts, twins[firsts]])

    @property
    def seams(self) -> Integers:
        """Those pairs (2, n) among the `links` that are seams."""
        return self.links[:, self.is_seam[self.links[0]]]

    @cached_property
    def steps(self) -> Floats:
        """By how much (B,) the potential on a seam is above that on its twin, and else zero."""
        values = self._by_facet(
            [
                float(condition.fields.value.entries[0].value) if condition.is_seam else 0.0
                for condition in self._conditions
            ]
        )
        return (values - values[self.mesh.twins]) * self.is_seam

    @cached_property
    def seam_nodes(self) -> tuple[Integers, Floats]:
        """The pairs (2, n) of nodes that face each other, both ways round, and their steps (n,)."""
        mesh = self.mesh
        own = np.flatnonzero(self.is_seam)
        nodes = mesh.facets.nodes[:, mesh.boundary.facets[[own, mesh.twins[own]]]]
        return nodes.swapaxes(0, 1).reshape(2, -1), np.tile(self.steps[own], mesh.dimension)

    @cached_property
    def node_ties(self) -> NodeTies:
        """The nodes that seams make one follow the first of them. Their steps need not close."""
        return NodeTies(*potentials_from_steps(self.mesh.node_count, *self.seam_nodes))

    def loose_pieces(self, anchored: Flags) -> list[Integers]:
        """The cells of each connected piece that has no grounded facet and no `anchored` (M,) cell.

        Cells are connected through inner facets, through links, and through terminals.
        """
        mesh = self.mesh
        own = mesh.topology.pieces
        count = int(own.max()) + 1
        at_boundary = own[mesh.boundary.cells]
        on_terminal = self.terminals >= 0
        to_terminals = [at_boundary[on_terminal], count + self.terminals[on_terminal]]
        ends = np.hstack([at_boundary[self.links], to_terminals])
        size = count + self.terminal_count
        graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
        pieces = connected_components(graph, directed=False)[1][own]
        fixed = np.union1d(pieces[anchored], pieces[mesh.boundary.cells[self.is_grounded]])
        return [cells for _, cells in by_label(pieces, ~np.isin(pieces, fixed))]
