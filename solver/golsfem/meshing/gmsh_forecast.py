"""Foretell the size of a mesh from coarser ones, which cost little.

All sizes that a script sets, by options, at points or in fields, scale with Mesh.MeshSizeFactor.
"""

from math import log2
from typing import Any

from golsfem.meshing.gmsh_limits import MOST_CELLS

# The search for the factor at which sizes start to matter comes down from far above any that does.
_SEARCH_STEP = 8
_COARSEST = _SEARCH_STEP**13
_TELLING_GROWTH = 1.5  # of the edges on curves: with less, the sizes do not matter yet
_TELLING_CELLS = 4000  # the growth of fewer says little
_DEAREST_CELLS = 150_000  # a finer trial mesh would no longer cost little
_SETTLED_GROWTH = 0.7  # of a solid's 2^d: so near to it, finer trials would change little
_FAR_BEYOND_LIMIT = 2  # a forecast of this many times the limit needs no finer trial


def forecast_cells(gmsh: Any) -> float:
    """About how many cells the open model will have, or 0 if that cannot be told."""
    dimension = gmsh.model.getDimension()
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    for name, value in (("ElementOrder", 1), ("Optimize", 0), ("LcIntegrationPrecision", 1e-4)):
        gmsh.option.setNumber("Mesh." + name, value)

    def count(kind: int, coarsening: int) -> int:
        gmsh.model.mesh.clear()
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * coarsening)
        try:
            gmsh.model.mesh.generate(kind)
        except Exception:  # so coarse a mesh may cross itself
            return 0
        return sum(map(len, gmsh.model.mesh.getElements(kind)[1]))

    # Curves alone tell where the sizes start to matter.
    coarsening = _COARSEST
    fewest = count(1, coarsening)
    while coarsening > _SEARCH_STEP:
        if count(1, coarsening // _SEARCH_STEP) > _TELLING_GROWTH * fewest:
            break
        coarsening //= _SEARCH_STEP
    counts: list[int] = []
    while coarsening > 1 and max(counts, default=0) < _DEAREST_CELLS:
        counts.append(count(dimension, coarsening))
        if len(counts) >= 3 and min(counts[-3:]) and counts[-1] >= _TELLING_CELLS:
            # Layers and thin parts grow more slowly than a solid, and the least rate is the safest.
            growth = min(counts[-1] / counts[-2], counts[-2] / counts[-3], 2**dimension)
            cells = float(counts[-1] * growth ** log2(coarsening))
            is_settled = growth > _SETTLED_GROWTH * 2**dimension
            is_next_too_dear = counts[-1] * growth > _DEAREST_CELLS
            if is_settled or is_next_too_dear or cells > _FAR_BEYOND_LIMIT * MOST_CELLS:
                return cells
        coarsening //= 2
    return 0
