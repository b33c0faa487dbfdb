"""The allowance for quadrature of smooth data, from a second and stronger rule."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.goal.integrals import Integrals
from golsfem.mesh.simplicial import Mesh

SAFETY = 3.0
_CHECKED_CELLS = 2000
_LONGEST_STRIDE = 31


class Change(NamedTuple):
    """In gamma0, by cell (M,); and in the dual norms of the two residuals, (2,).

    `listed` holds changes in R, rho and S, in the form that `Unresolved` has them.
    """

    output: Floats
    residuals: Floats
    listed: tuple[Floats, Floats, Floats]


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


def compare(
    rough: Integrals, better: Integrals, counts: Floats, response: Floats, apart: Flags
) -> Change:
    """`response` (M,) is that to a unit source, by which an imbalance is weighted.

    That overrates tiny cells, so the residuals of the cells set `apart` (M,) are only listed.
    """
    mesh = rough.mesh
    output = np.abs(better.cell_terms - rough.cell_terms).sum(axis=0) * counts
    output += mesh.to_cells(np.abs(better.facet_terms - rough.facet_terms).sum(axis=0))
    constitutive, oscillation, mismatch = (
        np.abs(np.subtract(*(np.sqrt(np.abs(getattr(x, name)[::2])) for x in (better, rough))))
        for name in ("constitutive", "oscillation", "mismatch")
    )
    imbalance, leakage = (
        np.abs(better.imbalance - rough.imbalance),
        np.abs(better.leakage - rough.leakage),
    )
    scale = mesh.boundary_areas / mesh.volumes[mesh.boundary.cells]
    balance = oscillation**2 + mesh.to_cells(mismatch**2 * scale)
    balance += (imbalance + mesh.to_cells(leakage)) ** 2 / mesh.volumes
    squares = (constitutive**2 + response * balance) @ (counts * ~apart)
    on_cells, on_facets = SAFETY * apart, SAFETY * apart[mesh.boundary.cells]
    listed = (
        constitutive * on_cells,
        np.stack([oscillation + imbalance / np.sqrt(mesh.volumes), imbalance], axis=1) * on_cells,
        np.stack([mismatch + leakage / np.sqrt(mesh.boundary_areas), leakage], axis=1) * on_facets,
    )
    return Change(SAFETY * output, SAFETY * np.sqrt(squares), listed)
