"""Refuse the coefficients of a vertex patch for which no singular function has a closed form."""

from collections.abc import Sequence

import numpy as np

from golsfem.errors import InputError
from golsfem.expressions.enclosure import enclose_all
from golsfem.mesh.pieces import scaled
from golsfem.problem.system import Coefficients
from golsfem.reduction.singular.vertex_patch import VertexPatch

# The convection must not jump across a cell's facets either, so it is enclosed a little beyond.
_ENLARGEMENT = 1 + 1e-6


class Crowded(InputError):
    """A coefficient switches within the vertex patch. A smaller vertex patch may avoid that."""

    def __init__(self) -> None:
        super().__init__(
            "the diffusion or the convection switches there; draw that interface in the geometry"
        )


def check_coefficients(patch: VertexPatch, regions: Sequence[Coefficients]) -> None:
    """The diffusion must be smooth on each cell, and the convection on the whole vertex patch.

    `regions` has the data of each cell. Raises `Crowded` if a smaller vertex patch may do.
    """
    streams = {data.geometry.stream or data.convection for data in regions if data.convection}
    has_still_cells = not all(data.convection for data in regions)
    is_mixed = len(streams) + has_still_cells > 1
    if is_mixed or any(stream.is_by_cell for stream in streams):
        raise InputError(
            "the convection differs between the regions or the cells there, for which golsfem has "
            "no closed form"
        )
    for cell, data in zip(patch.cells, regions, strict=True):
        if data.diffusion.is_sampled_only or data.convection.is_sampled_only:
            raise InputError(
                "the diffusion and the convection must be formulas there, to be differentiated"
            )
        corners = patch.mesh.cell_sites(np.array([cell]))
        enclosures = enclose_all(data.diffusion.entries, corners)
        enclosures += enclose_all(data.convection.entries, scaled(corners, _ENLARGEMENT))
        if any(enclosure.jumps.any() for enclosure in enclosures):
            raise Crowded
