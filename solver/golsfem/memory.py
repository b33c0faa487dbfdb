"""How much memory there is to be had, and how to give some back."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

# On fewer cells than this, fetching the pages again would cost more than they are worth.
_CELLS_TO_RELEASE = 1_000_000


def free_memory() -> float:
    """The bytes that this process may still take: of the machine, its container and its limits."""
    process = psutil.Process()
    rooms = [float(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        use = process.memory_info()
        for resource, used in ((psutil.RLIMIT_AS, use.vms), (psutil.RLIMIT_DATA, use.data)):
            soft_limit, _ = process.rlimit(resource)
            if soft_limit != psutil.RLIM_INFINITY:
                rooms.append(soft_limit - used)
        with suppress(OSError):
            for group in _control_groups():
                rooms += _room_in_group(group.relative_to("/"), use.rss)
    return min(rooms)


def release_free_pages(cell_count: int) -> None:
    """Give freed memory back to the system, between two phases of the work on so many cells.

    Arrays below 32 MB come from glibc's heaps, where the holes between them would otherwise add a
    fifth to the peak.
    """
    if cell_count >= _CELLS_TO_RELEASE and sys.platform == "linux":
        with suppress(AttributeError):  # other C libraries have no such function
            ctypes.CDLL(None).malloc_trim(0)


def _control_groups() -> set[Path]:
    """The Linux control groups that can limit this process's memory: its own, and those above."""
    groups: set[Path] = set()
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controller, path = line.split(":", 2)
        if controller in ("", "memory"):
            group = Path(path)
            groups.update([group, *group.parents])
    return groups


def _room_in_group(group: Path, resident: int) -> list[float]:
    """The bytes left under each limit that a control `group` has.

    A group's own count includes the file cache, so only this process's use is taken off.
    """
    rooms = []
    for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            rooms.append(float(Path("/sys/fs/cgroup", path).read_text()) - resident)
    return rooms
