"""The limits of meshing, which keep a mistyped size from running for ever."""

import mmap
from pathlib import Path

from golsfem.errors import InputError

MOST_CELLS = 10_000_000  # a script that asks for more has likely mistaken its unit of length
_FORECAST_MARGIN = 1.5  # a forecast is inexact, so it gets the benefit of the doubt
MOST_BYTES = 12e9  # Gmsh needs up to about 1 kB for a cell

_CURE = "Check the mesh sizes against the unit of length, or mesh in Gmsh and name the .msh file"


def check_cell_count(count: float, *, is_forecast: bool = False) -> None:
    """Refuse a mesh beyond the limit."""
    if count > MOST_CELLS * (_FORECAST_MARGIN if is_forecast else 1):
        size = (
            f"would have about {count:.1g} cells or more" if is_forecast else f"has {count:,} cells"
        )
        raise InputError(f"the mesh {size}, and the limit is {MOST_CELLS:,}. {_CURE}")


def check_footprint(process_id: int) -> None:
    """Refuse a run that outgrows any mesh within the limit, where the system tells its size."""
    try:
        pages = int(Path(f"/proc/{process_id}/statm").read_text().split()[1])
    except OSError:
        return
    if pages * mmap.PAGESIZE > MOST_BYTES:
        raise InputError(
            f"Gmsh has taken over {MOST_BYTES / 1e9:g} GB, which is the limit for meshing. {_CURE}"
        )
