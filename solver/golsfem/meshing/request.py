"""What Gmsh's process is asked to do with a script."""

from typing import NamedTuple

SCRIPT_END = "golsfem: the script ends here"  # the error that stands for a script's Exit
NOT_FITTED = "the curves have not been fitted"


class Request(NamedTuple):
    """Mesh with at least `per_turn` edges for each full turn of a curve, and fit the curves.

    The fit's gap may be the `accuracy` times the domain's extent. Zero asks for the closest fit,
    and None for none. If it `is_apart`, the shape's record holds its own mesh, and so can go with
    another file of the same geometry. A request that `is_forecast` only foretells the cells.
    """

    accuracy: float | None = 0.0
    per_turn: int = 0
    is_apart: bool = False
    is_forecast: bool = False
