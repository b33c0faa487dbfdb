"""The allowance for quadrature of smooth data, from a second and stronger rule."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.goal.integrals import Integrals
from golsfem.goal.majorant import ResidualBounds
from golsfem.mesh.simplicial import Mesh

SAFETY = 3.0
_CHECKED_CELLS = 2000
_LONGEST_STRIDE = 31


class Change(NamedTuple):
    """In gamma0, by cell (M,); and in R, rho and S."""

    output: Floats
    residuals: ResidualBounds


def multiplicities(mesh: Mesh, root_volumes: Floats, always: Flags) -> Floats:
    """How many cells each stands for (M,); zero for those that are not checked.

    The error falls fast as a smooth cell is bisected. So the cells that are least refined are
    checked, with those flagged `always`, and an even sample of the others.
    """
    if mesh.cell_count <= 2 * _CHECKED_CELLS:
        return np.ones(mesh.cell_count)
    stride = min(mesh.cell_count // _CHECKED_CELLS | 1, _LONGEST_STRIDE)
    counts, shares = np.zeros(mesh.cell_count), mesh.volumes / root_volumes[mesh.forest.roots]
    counts[::stride] = stride
    counts[always | (shares > 1.01 * np.partition(shares, -_CHECKED_CELLS)[-_CHECKED_CELLS])] = 1
    return counts


def compare(rough: Integrals, better: Integrals, counts: Floats) -> Change:
    """The safety factor times the differences, where each cell stands for `counts` (M,) cells."""
    mesh = rough.mesh
    output = np.abs(better.cell_terms - rough.cell_terms).sum(axis=0) * counts
    output += mesh.to_cells(np.abs(better.facet_terms - rough.facet_terms).sum(axis=0))
    constitutive, oscillation, mismatch = (
        np.abs(np.subtract(*(np.sqrt(np.abs(getattr(x, name)[::2])) for x in (better, rough))))
        for name in ("constitutive", "oscillation", "mismatch")
    )
    imbalance = np.abs(better.imbalance - rough.imbalance)
    leakage = np.abs(better.leakage - rough.leakage)
    balance = (oscillation + imbalance / np.sqrt(mesh.volumes)) * np.sqrt(counts)
    residuals = ResidualBounds(
        SAFETY * constitutive * np.sqrt(counts),
        SAFETY * np.stack([balance, imbalance * counts], axis=1),
        SAFETY * np.stack([mismatch + leakage / np.sqrt(mesh.boundary_areas), leakage], axis=1),
    )
    return Change(SAFETY * output, residuals)
