"""What it takes to close the gap between a fitted cell and the drawn shape.

docs/theory/gap.md defines the strain and the dilatation, and derives what they cost an interval.
"""

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.mesh.curved.element_maps import ElementMaps

# From this strain on, a cell is a pocket: no map need take it to the true cell.
POCKET_STRAIN = 0.5
_POCKET_DILATATION = 8
# A cell with a layer as thick as its gap around it is larger by about d times its strain.
_DILATATION_PER_STRAIN = 4
# The cells beside a pocket are its lining, whose dilatation is at least 2.
LINING_EXCESS = 1.0
# A lining costs about this times the volume of a cube on the pocket's longest edge.
_LINING_COST = 2
# A squared excess widens an interval through the residuals, by about this much more than an excess
# does through the corrected output.
_RESIDUAL_FACTOR = 4
# A body of unit size has about this much boundary.
_BOUNDARY_SIZE = 6


def strains(element_maps: ElementMaps, numbers: Integers, normals: Floats | None = None) -> Floats:
    """The gap times sum |grad lambda_i|, (n,), in the true cells of the maps with these `numbers`.

    With the `normals` (n, d) of straight facets, only the gradients along those facets count. The
    number -1 stands for no map, and has no strain.
    """
    slopes = element_maps.true_gradients[numbers]
    if normals is not None:
        across = (normals[:, None] @ element_maps.central_inverses[numbers])[:, 0]
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        slopes = slopes - slopes @ across[:, :, None] * across[:, None]
    gaps = np.append(element_maps.gaps, 0)[numbers]
    return gaps * np.linalg.norm(slopes, axis=2).sum(axis=1)


def excesses(strain: Floats) -> Floats:
    """Lambda - 1, where the dilatation Lambda bounds the factor by which any integral can change.

    Lambda is 1 / (1 - strain). In a pocket it is max(8, 4 strain).
    """
    mild = np.minimum(strain, POCKET_STRAIN)
    in_pockets = np.maximum(_POCKET_DILATATION, _DILATATION_PER_STRAIN * strain) - 1
    return np.where(strain < POCKET_STRAIN, mild / (1 - mild), in_pockets)


def residual_factors(excess: Floats) -> Floats:
    """mu = min(Lambda - 1, 2 Lambda^1/2), by which a term on a cell can change a residual.

    At the worst the true integral and the fitted one have nothing to do with each other.
    """
    return np.minimum(excess, 2 * np.sqrt(1 + excess))


def likely_costs(element_maps: ElementMaps, volume: float) -> Floats:
    """The relative radius (C,) that each gap would cause, if the energy were spread evenly.

    `volume` is the size of the domain. This only steers the fit.
    """
    d = element_maps.dimension
    strain = strains(element_maps, np.arange(len(element_maps.gaps)))
    excess = excesses(strain)
    spans = np.diff(element_maps.vertices, axis=1) @ element_maps.central_jacobians.mT
    volumes = np.abs(np.linalg.det(spans)) / (d * (d - 1))
    in_cells = volumes / volume * (excess + _RESIDUAL_FACTOR * residual_factors(excess) ** 2)
    lengths = np.linalg.norm(spans, axis=2).max(axis=1)
    in_linings = (strain >= POCKET_STRAIN) * _LINING_COST * lengths**d / volume
    on_facets = (
        d * lengths ** (d - 2) * element_maps.gaps / (_BOUNDARY_SIZE * volume ** (1 - 1 / d))
    )
    # What a facet gains or loses must be conducted out of its cell, which a sliver does poorly.
    steepness = np.linalg.norm(element_maps.true_gradients, axis=2).sum(axis=1)
    resistances = (1 + excess) * steepness * (volume ** (1 / d) if d == 3 else lengths)
    return in_cells + in_linings + on_facets + resistances * on_facets**2
