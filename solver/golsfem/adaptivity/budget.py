"""How large a level may be: in nodes, in unknowns, and in the memory at hand."""

from numbers import Real

from golsfem.elements.reference import element
from golsfem.errors import InputError
from golsfem.memory import free_memory
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.plain import PlainProblem

# By dimension, where a solve ends that cannot meet its tolerance.
DEFAULT_MAX_NODES = {2: 1_000_000, 3: 200_000}
# Without a node budget, higher degrees stop at about the size that the lowest order would reach.
DEFAULT_MAX_UNKNOWNS = {2: 4_100_000, 3: 3_000_000}
# A level's need is only estimated, so some of the free memory is kept in reserve.
_USABLE_SHARE = 0.8
# A tetrahedral mesh has about this many edges for each cell.
_EDGES_PER_CELL = 1.2

# The model of a level's peak memory, in bytes. Each cell costs this at the lowest order, by
# dimension, and more if the adjoint has a matrix of its own.
_CELL_BYTES = {2: 2200, 3: 4000}
_SECOND_MATRIX_CELL_BYTES = 900
# At a higher degree it also costs this for each entry of its statically condensed matrices, and
# for each of its unknowns.
_ENTRY_BYTES = 8
_UNKNOWN_BYTES = 250
# Each further pair of systems on the mesh costs this for each cell, and for each of its unknowns.
_PAIR_CELL_BYTES = 500
_PAIR_UNKNOWN_BYTES = 80
# What does not grow with the mesh.
_LOWEST_ORDER_FIXED_BYTES = 5e7
_HIGHER_DEGREE_FIXED_BYTES = 1e8


def check_node_budget(max_nodes: int | None) -> None:
    """Refuse a budget that makes no sense."""
    if max_nodes is not None and not (isinstance(max_nodes, Real) and max_nodes >= 1):
        raise InputError(f"the node budget must be at least 1, not {max_nodes}")


def unknowns(mesh: Mesh, degree: int) -> float:
    """About how many unknowns a level of this `degree` has on the `mesh`."""
    local = element(mesh.dimension, degree)
    facets = mesh.dimension + 1  # of a cell, which shares each with one neighbour
    shared = (1 + local.per_facet) * facets / 2 + _EDGES_PER_CELL * local.per_edge
    return mesh.node_count + mesh.cell_count * (local.inner + shared)


class Budget:
    """The limits of one solve. The memory is that which was free at its start."""

    def __init__(self, plain: PlainProblem, max_nodes: int | None) -> None:
        check_node_budget(max_nodes)
        dimension = plain.mesh.dimension
        self.nodes = max_nodes or DEFAULT_MAX_NODES[dimension]
        self.too_many_nodes = f"the next mesh would exceed the budget of {self.nodes:,} nodes"
        self.unknowns = float("inf") if max_nodes else DEFAULT_MAX_UNKNOWNS[dimension]
        self.memory = _USABLE_SHARE * free_memory()
        self._matrices = 1 if plain.systems[0].has_operator_of(plain.systems[1]) else 2
        self._further_pairs = len(plain.systems) // 2 - 1

    def bytes_needed(self, mesh: Mesh, degree: int) -> float:
        """A generous estimate of a level's peak, with the best level before it."""
        local = element(mesh.dimension, degree)
        per_cell = _CELL_BYTES[mesh.dimension] + _SECOND_MATRIX_CELL_BYTES * (self._matrices - 1)
        per_cell += self._further_pairs * (_PAIR_CELL_BYTES + _PAIR_UNKNOWN_BYTES * local.size)
        if degree == 1:
            return per_cell * mesh.cell_count + _LOWEST_ORDER_FIXED_BYTES
        entries = (local.skeleton**2 + local.inner * local.size) * self._matrices
        per_cell += _ENTRY_BYTES * entries + _UNKNOWN_BYTES * local.size
        return per_cell * mesh.cell_count + _HIGHER_DEGREE_FIXED_BYTES

    def refusal(self, mesh: Mesh, degree: int, room: float = 1) -> str:
        """Why a level on this mesh is too large, or would be if it grew by the factor `room`."""
        if mesh.node_count > self.nodes:
            return self.too_many_nodes
        if degree > 1 and room * unknowns(mesh, degree) > self.unknowns:
            return f"the next level would exceed the budget of {self.unknowns:,} unknowns"
        return self.shortage(mesh, degree, room)

    def shortage(self, mesh: Mesh, degree: int, room: float = 1) -> str:
        """Why the memory cannot hold a level on this mesh, if it cannot."""
        needed = room * self.bytes_needed(mesh, degree)
        if needed <= self.memory:
            return ""
        return (
            f"{mesh.node_count:,} nodes at degree {degree} would need about {needed / 1e9:.2g} GB "
            f"of memory, and only {max(self.memory, 0) / 1e9:.2g} GB can be spared"
        )
