"""The allowance for the gap between the fitted shape and the drawn one. docs/gap.md derives it.

Each term of the weak form may change on each cell by Lambda - 1 times its own size there. So a cell
costs its own share, however wide its gap is.
"""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.bound.allowances.allowance import NO_ALLOWANCE, Allowance
from golsfem.bound.allowances.rounding import Rounding
from golsfem.bound.integrals import Integrals
from golsfem.bound.majorant import DualNorm, ResidualBounds

# At the worst a true integral and a fitted one have nothing to do with each other, and both count.
# The constants of the majorant hold for either.
_UNRELATED = 2


class _Changes(NamedTuple):
    """Bounds of the change in gamma0 by cell, the `outputs` (M,), and in the `residuals`."""

    outputs: Floats
    residuals: ResidualBounds


def gap_allowance(
    dual_norm: DualNorm, rounding: Rounding, integrals: Integrals, negligible: Floats
) -> Allowance:
    """What closing the gaps may change. A quick estimate will do if it is `negligible` (2,).

    `rounding` knows the sizes of the data.
    """
    if not dual_norm.norm.lower.dilatation:
        return NO_ALLOWANCE
    outputs, bounds = _on_facets(dual_norm, integrals, _on_cells(dual_norm, rounding, integrals))
    quick = dual_norm.estimate(bounds)
    if (quick <= negligible).all():
        return Allowance(float(outputs.sum()), quick, outputs)
    majorant = dual_norm.of_bounds(bounds)
    imbalances = bounds.balance_l1 + integrals.mesh.to_cells(bounds.mismatch_l1)
    return Allowance(float(outputs.sum()), majorant.sides, outputs, majorant, imbalances)


def _on_cells(dual_norm: DualNorm, rounding: Rounding, integrals: Integrals) -> _Changes:
    """The changes of the integrals over cells."""
    mesh = integrals.mesh
    roots = mesh.forest.roots
    lower = dual_norm.norm.lower
    weights = dual_norm.norm.system.measure.largest_weights(mesh)
    volumes = mesh.volumes * weights
    # Norms (2, M) on each cell: of the potentials, of their gradients, and of A^1/2 times those.
    values = np.sqrt(integrals.potential_squares * weights)
    slopes = np.sqrt(integrals.gradient_squares * weights)
    energies = np.sqrt(integrals.energies)
    loads, flows, knowns = np.zeros((3, 2, mesh.cell_count))
    for side, data in enumerate(rounding.sizes):
        loads[side] = data.convection[roots] * slopes[side] + data.reaction[roots] * values[side]
        loads[side] += data.source[roots] * np.sqrt(volumes)
        flows[side] = data.drift[roots] * values[side] + data.flux_source[roots] * np.sqrt(volumes)
        knowns[side] = data.known[roots] * volumes

    excess = lower.dilatation.of_cells[roots]
    energy_excess = lower.dilatation.of_energies[roots]
    outputs = energy_excess * energies[0] * energies[1]
    outputs += excess * (loads * values[::-1] + flows * slopes[::-1] + knowns).sum(axis=0)
    # The majorant puts the factor Lambda^1/2 on a constitutive residual, which these have already.
    resisted = energy_excess * energies / np.sqrt(1 + energy_excess)
    resisted += excess * flows / np.sqrt(lower.least_diffusion[roots] * (1 + energy_excess))
    residuals = ResidualBounds.zero(mesh)._replace(
        constitutive=resisted,
        balance_l2=excess * loads * np.sqrt(weights),
        balance_l1=excess * loads * np.sqrt(volumes),
    )
    return _Changes(outputs, residuals)


def _on_facets(dual_norm: DualNorm, integrals: Integrals, changes: _Changes) -> _Changes:
    """The `changes`, with those of the integrals over boundary facets.

    Where traces do not stay as they are, the trace inequality bounds how far they move.
    """
    mesh = integrals.mesh
    norm = dual_norm.norm
    cells = mesh.boundary.cells
    dilatation = norm.lower.dilatation
    weights = norm.system.measure.largest_weights(mesh)[cells]
    roots = norm.root_facets(mesh)
    excess = norm.shared(np.maximum, dilatation.of_facets)[roots]
    moved = np.minimum(norm.shared(np.maximum, dilatation.of_traces)[roots], _UNRELATED)
    # Norms (2, B) on each facet: of the prescribed flux h w + psi, and of the potentials.
    outflows = np.sqrt(integrals.outflow_squares)
    values = np.sqrt(integrals.trace_squares * weights)
    variations = np.sqrt(dual_norm.trace * integrals.energies[:, cells])

    outputs = (outflows * (excess * values + moved * variations)[::-1]).sum(axis=0)
    outputs += excess * integrals.known
    residuals = changes.residuals._replace(
        mismatch_l2=np.minimum(excess + moved, _UNRELATED) * outflows,
        mismatch_l1=excess * outflows * np.sqrt(mesh.boundary_areas * weights),
    )
    return _Changes(changes.outputs + mesh.to_cells(outputs), residuals)
