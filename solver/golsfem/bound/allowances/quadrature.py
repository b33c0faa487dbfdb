"""The error of quadrature on smooth data, from a second and stronger rule."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.bound.integrals import SQUARES, Integrals
from golsfem.bound.majorant import ResidualBounds
from golsfem.mesh.simplicial import Mesh

# The second rule is this many degrees higher, and so has under 0.4 of the first one's error.
EXTRA_DEGREES = 3
# The factor on the difference of the two rules.
SAFETY = 3.0
# On a large mesh, the second rule covers about this many cells of each kind, but at least every
# so many of all.
_CHECKED_CELLS = 2000
_LONGEST_STRIDE = 31


class QuadratureError(NamedTuple):
    """The error in gamma0 by cell, the `output` (M,), and that in the `residuals`."""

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
    counts = np.zeros(mesh.cell_count)
    shares = mesh.volumes / root_volumes[mesh.forest.roots]
    counts[::stride] = stride
    is_coarse = shares > 1.01 * np.partition(shares, -_CHECKED_CELLS)[-_CHECKED_CELLS]
    counts[always | is_coarse] = 1
    return counts


def compare_rules(first: Integrals, second: Integrals, counts: Floats) -> QuadratureError:
    """SAFETY times the differences of two rules, where each cell stands for `counts` (M,) cells."""
    mesh = first.mesh

    def change_of_norms(first_gram: Floats, second_gram: Floats) -> Floats:
        before = np.sqrt(np.abs(first_gram[SQUARES]))
        after = np.sqrt(np.abs(second_gram[SQUARES]))
        return np.abs(after - before)

    output = np.abs(second.cell_terms - first.cell_terms).sum(axis=0) * counts
    output += mesh.to_cells(np.abs(second.facet_terms - first.facet_terms).sum(axis=0))
    constitutive = change_of_norms(first.constitutive, second.constitutive)
    oscillation = change_of_norms(first.oscillation, second.oscillation)
    mismatch = change_of_norms(first.mismatch, second.mismatch)
    imbalance = np.abs(second.imbalance - first.imbalance)
    leakage = np.abs(second.leakage - first.leakage)
    residuals = ResidualBounds(
        constitutive=SAFETY * constitutive * np.sqrt(counts),
        balance_l2=SAFETY * ((oscillation + imbalance / np.sqrt(mesh.volumes)) * np.sqrt(counts)),
        balance_l1=SAFETY * (imbalance * counts),
        mismatch_l2=SAFETY * (mismatch + leakage / np.sqrt(mesh.boundary_areas)),
        mismatch_l1=SAFETY * leakage,
    )
    return QuadratureError(SAFETY * output, residuals)
