"""The allowance for the gap between the fitted and the drawn shape, from docs/theory/gap.md.

Each term of the weak form may change on each cell by Lambda - 1 times its own size there, and each
datum by its slope times the gap. So a cell costs its own share, however wide its gap is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.bound.allowances import deviation
from golsfem.bound.allowances.allowance import Allowance
from golsfem.bound.allowances.samples import DataSamples
from golsfem.bound.energy.dilatation import SLOPE_SAFETY
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.integrals import Integrals
from golsfem.bound.majorant import DualNorm, ResidualBounds
from golsfem.data_bounds.balls import Ball
from golsfem.mesh.curved.gaps import residual_factors
from golsfem.problem.boundary import BoundaryData
from golsfem.problem.system import FirstOrderSystem, RegionData

# At the worst a true integral and a fitted one have nothing to do with each other, and both count.
# The constants of the majorant hold for either.
_UNRELATED = 2


class _Changes(NamedTuple):
    """Bounds of the change in gamma0 by cell, the `outputs` (M,), and in the `residuals`."""

    outputs: Floats
    residuals: ResidualBounds


class _Defects(NamedTuple):
    """What each side's potential lacks of the Dirichlet data on the drawn shape, by initial cell.

    These are bounds (2, M) of its `values`, of its `slopes`, and of A^1/2 times those, its `flows`.
    """

    values: Floats
    slopes: Floats
    flows: Floats


class Gaps:
    """How each datum may change as the gaps close, on each initial cell and boundary facet."""

    def __init__(
        self, norm: EnergyNorm, systems: Sequence[FirstOrderSystem], samples: DataSamples
    ) -> None:
        self._norm = norm
        mesh = norm.mesh
        dilatation = norm.lower.dilatation
        cells = mesh.boundary.cells
        # The error under a unit blur of the coordinates is a bound of the slope.
        blurred = DataSamples.of(mesh, systems, mesh.extent)
        cell_slopes, facet_slopes = (SLOPE_SAFETY * each[:, :, 1] / mesh.extent for each in blurred)

        # Arrays (side, datum, n). The diffusion has its own term, in the energy.
        self._cell_sizes = samples.on_cells[:, :, 0].copy()
        self._cell_shifts = dilatation.gaps * cell_slopes
        for array in (self._cell_sizes, self._cell_shifts):
            array[:, RegionData._fields.index("diffusion")] = 0
        shifts = (1 + dilatation.of_facets) * dilatation.gaps[cells] * facet_slopes
        self._facet_sizes = norm.shared(np.maximum, samples.on_facets[:, :, 0].T).T
        self._facet_changes = norm.shared(np.maximum, shifts.T).T
        self._defects = self._find_defects(facet_slopes[:, BoundaryData._fields.index("value")])

    def _find_defects(self, slopes: Floats) -> _Defects:
        """The Dirichlet data have these `slopes` (2, B), and are continued along the gap."""
        mesh = self._norm.mesh
        lower = self._norm.lower
        element_maps = self._norm.system.element_maps
        assert element_maps is not None and mesh.map_numbers is not None
        nodes = mesh.facets.nodes[:, mesh.boundary.facets]
        at_nodes = np.zeros((2, mesh.node_count))
        for side in range(2):
            np.maximum.at(at_nodes[side], nodes, np.broadcast_to(slopes[side], nodes.shape))
        values = at_nodes[:, mesh.corners].max(axis=1) * lower.dilatation.gaps
        gradients = element_maps.gradients[mesh.map_numbers]
        steepness = np.linalg.norm(gradients, axis=2).sum(axis=1)
        stiffness = np.sqrt((gradients @ lower.central() * gradients).sum(axis=2)).sum(axis=1)
        return _Defects(values, values * steepness, values * stiffness)

    def allowance(self, dual_norm: DualNorm, integrals: Integrals, negligible: Floats) -> Allowance:
        """What closing the gaps may change. A quick estimate will do if it is `negligible` (2,)."""
        changes = self._with_facets(dual_norm, integrals, self._on_cells(integrals))
        outputs, bounds = changes
        quick = dual_norm.estimate(bounds)
        if (quick <= negligible).all():
            return Allowance(float(outputs.sum()), quick, outputs)
        majorant = dual_norm.of_bounds(bounds)
        imbalances = bounds.balance_l1 + integrals.mesh.to_cells(bounds.mismatch_l1)
        return Allowance(float(outputs.sum()), majorant.sides, outputs, majorant, imbalances)

    def _on_cells(self, integrals: Integrals) -> _Changes:
        """The changes of the integrals over cells."""
        mesh = integrals.mesh
        roots = mesh.forest.roots
        lower = self._norm.lower
        weights = self._norm.system.measure.largest_weights(mesh)
        volumes = mesh.volumes * weights
        defects = _Defects._make(bounds[:, roots] for bounds in self._defects)
        values = np.sqrt(integrals.potential_squares / mesh.volumes)  # root mean squares (2, M)
        slopes = np.sqrt(integrals.gradient_squares / mesh.volumes)

        def lower_order(factors: Floats) -> deviation.CellDeviation:
            """The change of all terms but the energy, if each changes by `factors` of its size."""
            changes = factors * self._cell_sizes + (1 + factors) * self._cell_shifts
            return deviation.on_cells(
                list(map(RegionData._make, _balls(self._cell_sizes, changes, roots))),
                list(map(Ball, values, defects.values)),
                list(map(Ball, slopes, defects.slopes)),
            )

        in_l1 = lower_order(lower.dilatation.of_cells)
        in_l2 = lower_order(residual_factors(lower.dilatation.of_cells))
        on_gradients = lower_order(np.minimum(lower.dilatation.of_cells, _UNRELATED))

        # The norms (2, M) of A^1/2 times the gradients of the potentials, and of their defects.
        energies = np.sqrt(integrals.energies)
        missing = defects.flows * np.sqrt(volumes)
        excess = lower.dilatation.of_energies[roots]
        dilatation = 1 + excess
        in_form = excess * energies.prod(axis=0)
        in_form += dilatation * ((energies * missing[::-1]).sum(axis=0) + missing.prod(axis=0))
        # The majorant multiplies these by Lambda^1/2. The least diffusion is over Lambda already.
        constitutive = residual_factors(excess) * energies / np.sqrt(dilatation) + missing
        least = lower.least_diffusion[roots] * dilatation
        constitutive += on_gradients.constitutive * np.sqrt(volumes / least)
        residuals = ResidualBounds.zero(mesh)._replace(
            constitutive=constitutive,
            balance_l2=in_l2.balance * np.sqrt(volumes * weights),
            balance_l1=in_l1.balance * volumes,
        )
        return _Changes(in_form + in_l1.output * volumes, residuals)

    def _with_facets(self, dual_norm: DualNorm, integrals: Integrals, others: _Changes) -> _Changes:
        """The `others`, with the changes of the integrals over boundary facets."""
        mesh = integrals.mesh
        norm = self._norm
        cells = mesh.boundary.cells
        roots = norm.root_facets(mesh)
        areas = mesh.boundary_areas * norm.system.measure.largest_weights(mesh)[cells]
        values = np.sqrt(integrals.trace_squares / mesh.boundary_areas)  # root mean squares (2, B)
        shifts = deviation.on_facets(
            list(map(BoundaryData._make, _balls(self._facet_sizes, self._facet_changes, roots))),
            list(map(Ball, values, self._defects.values[:, mesh.forest.roots[cells]])),
        )

        # A facet's size changes all of the prescribed flux h w + psi alike.
        outflows = np.sqrt(integrals.outflow_squares)
        excess = norm.shared(np.maximum, norm.lower.dilatation.of_facets)[roots]
        # gamma0 has the output's own integrand there, less that flux of the primal side times v.
        sizes = integrals.output_sizes + outflows[0] * values[1] * np.sqrt(areas)
        outputs = excess * sizes + shifts.output * areas
        # Where traces do not stay as they are, the trace inequality bounds how far they move.
        moved = norm.shared(np.maximum, norm.lower.dilatation.of_traces)[roots]
        variations = np.sqrt(dual_norm.trace * integrals.energies[:, cells])
        outputs += np.minimum(moved, _UNRELATED) * (outflows * variations[::-1]).sum(axis=0)

        shifted = shifts.mismatch * np.sqrt(areas)
        residuals = others.residuals._replace(
            mismatch_l2=np.minimum(excess + moved, _UNRELATED) * outflows + shifted,
            mismatch_l1=(excess * outflows + shifted) * np.sqrt(areas),
        )
        return _Changes(others.outputs + mesh.to_cells(outputs), residuals)


def _balls(sizes: Floats, changes: Floats, chosen: Integers) -> list[list[Ball]]:
    """By side and datum, the `chosen` (n,) entries of `sizes` and `changes` (side, datum, N)."""
    sides = zip(sizes[..., chosen], changes[..., chosen], strict=True)
    return [list(map(Ball, *side)) for side in sides]
