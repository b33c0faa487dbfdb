"""How large a level may be: in nodes, in unknowns, and in the memory at hand."""

import sys
from contextlib import suppress
from numbers import Real
from pathlib import Path

import psutil

from golsfem.elements.reference import element
from golsfem.errors import InputError
from golsfem.mesh.simplicial import Mesh
from golsfem.reduction.plain import Plain

DEFAULT_MAX_NODES = {2: 1_000_000, 3: 200_000}
# Without a node budget, higher degrees stop at about the size that the lowest order would reach.
DEFAULT_MAX_UNKNOWNS = {2: 4_100_000, 3: 3_000_000}
_USABLE_SHARE = 0.8


def check_node_budget(max_nodes: int | None) -> None:
    """Refuse a budget that makes no sense."""
    if max_nodes is not None and not (isinstance(max_nodes, Real) and max_nodes >= 1):
        raise InputError(f"the node budget must be at least 1, not {max_nodes}")


def free_memory() -> float:
    """The bytes that this process may still take: of the machine, its container and its limits."""
    process, found = psutil.Process(), [float(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        use = process.memory_info()
        for limit, used in ((psutil.RLIMIT_AS, use.vms), (psutil.RLIMIT_DATA, use.data)):
            if (soft := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                found.append(soft - used)
        with suppress(OSError):
            lines = Path("/proc/self/cgroup").read_text().splitlines()
            groups = {Path(x.split(":", 2)[2]) for x in lines if x.split(":")[1] in ("", "memory")}
            for group in {folder for x in groups for folder in (x, *x.parents)}:
                found += _room_in_group(group.relative_to("/"), use.rss)
    return min(found)


def _room_in_group(group: Path, resident: int) -> list[float]:
    """A group's own count includes the file cache, so only this process's use is taken off."""
    rooms = []
    for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            rooms.append(float(Path("/sys/fs/cgroup", path).read_text()) - resident)
    return rooms


def unknowns(mesh: Mesh, degree: int) -> float:
    """About how many a level has."""
    local, corners = element(mesh.dimension, degree), mesh.dimension + 1
    shared = (1 + local.per_facet) * corners / 2 + 1.2 * local.per_edge
    return mesh.node_count + mesh.cell_count * (local.inner + shared)


class Budget:
    """The limits of one solve. The memory is that which was free at its start."""

    def __init__(self, plain: Plain, max_nodes: int | None) -> None:
        check_node_budget(max_nodes)
        dimension = plain.mesh.dimension
        self.nodes = max_nodes or DEFAULT_MAX_NODES[dimension]
        self.unknowns = float("inf") if max_nodes else DEFAULT_MAX_UNKNOWNS[dimension]
        self.memory = _USABLE_SHARE * free_memory()
        self._matrices = 1 if plain.systems[0].has_operator_of(plain.systems[1]) else 2

    def bytes_needed(self, mesh: Mesh, degree: int) -> float:
        """A generous estimate of a level's peak, with the best level before it."""
        local = element(mesh.dimension, degree)
        lowest = {2: 2200, 3: 4000}[mesh.dimension] + 900 * (self._matrices - 1)
        if degree == 1:
            return lowest * mesh.cell_count + 5e7
        stored = 8 * (local.skeleton**2 + local.inner * local.size) * self._matrices
        return (lowest + stored + 250 * local.size) * mesh.cell_count + 1e8

    def refusal(self, mesh: Mesh, degree: int, room: float = 1) -> str:
        """Why a level on this mesh is too large, or would be if it grew by the factor `room`."""
        if mesh.node_count > self.nodes:
            return f"the next mesh would exceed the budget of {self.nodes:,} nodes"
        if degree > 1 and room * unknowns(mesh, degree) > self.unknowns:
            return f"the next level would exceed the budget of {self.unknowns:,} unknowns"
        return self.shortage(mesh, degree, room)

    def shortage(self, mesh: Mesh, degree: int, room: float = 1) -> str:
        """Why the memory cannot hold a level on this mesh, if it cannot."""
        if (needed := room * self.bytes_needed(mesh, degree)) <= self.memory:
            return ""
        return (
            f"{mesh.node_count:,} nodes at degree {degree} would need about {needed / 1e9:.2g} GB "
            f"of memory, and only {max(self.memory, 0) / 1e9:.2g} GB can be spared"
        )
