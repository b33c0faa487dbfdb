"""The allowance for rounding: of the user's decimals, of the coordinates, and of the arithmetic.

It is a first-order error analysis, and so an estimate. docs/theory/allowances.md lists its terms.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import EPSILON, Floats, by_label, sum_by
from golsfem.bound.allowances import deviation
from golsfem.bound.allowances.allowance import Allowance
from golsfem.bound.allowances.deviation import CellDeviation
from golsfem.bound.allowances.samples import DataSamples
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.bound.integrals import Integrals
from golsfem.bound.majorant import DualNorm, ResidualBounds
from golsfem.data_bounds.balls import Ball
from golsfem.mesh.refinement.insertion import holding
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets
from golsfem.problem.boundary import BoundaryData
from golsfem.problem.system import FirstOrderSystem, RegionData

# The relative error of a term of gamma0, and the factor on the error of a datum.
ARITHMETIC = 32 * EPSILON
_SAFETY = 4.0
# A strain of the cell changes two gradients and the volume in each term.
_STRAINED_FACTORS = 3
_ON_GRADIENTS = ("diffusion", "convection", "drift", "flux_source")


class Rounding:
    """The size and the rounding error of each datum, on each initial cell and boundary facet.

    `value_errors` (2, M) is the error of each side's Dirichlet values at the nodes of each cell.
    `distortion` is the largest error of A, over its least eigenvalue.
    """

    def __init__(
        self, norm: EnergyNorm, systems: Sequence[FirstOrderSystem], samples: DataSamples
    ) -> None:
        self._norm = norm
        self._adjoint = systems[1]
        mesh = norm.mesh
        self._weights = systems[0].measure.largest_weights(mesh)
        self._steepness = mesh.steepness()

        self._cells = [_cell_balls(side, mesh.blur) for side in samples.on_cells]
        diffusion = self._cells[0].diffusion
        self.distortion = float((diffusion.radius / diffusion.size * norm.lower.anisotropy).max())

        on_facets = _with_margins(samples.on_facets)
        self._facets = norm.shared(np.maximum, on_facets.T).T
        self.value_errors = np.zeros((2, mesh.cell_count))
        for side, condition in enumerate(_boundary_balls(on_facets)):
            at_nodes = _value_errors(mesh, systems[side], condition.value.radius)
            self.value_errors[side] = at_nodes[mesh.corners].max(axis=0)

    def allowance(self, integrals: Integrals, negligible: Floats) -> Allowance:
        """What rounding may have changed. A quick estimate will do if it is `negligible` (2,)."""
        mesh = integrals.mesh
        initial = self._norm.mesh
        owners = mesh.forest.roots[mesh.boundary.cells]

        def by_root(values: Floats) -> Floats:
            return sum_by(mesh.forest.roots, values, initial.cell_count)

        values = np.sqrt([by_root(side) / initial.volumes for side in integrals.potential_squares])
        slopes = np.sqrt([by_root(side) / initial.volumes for side in integrals.gradient_squares])
        traces = np.sqrt(integrals.trace_squares / mesh.boundary_areas)
        on_cells = deviation.on_cells(
            self._cells,
            list(map(Ball, values, self.value_errors)),
            list(map(Ball, slopes, self.value_errors * self._steepness)),
        )
        on_facets = deviation.on_facets(
            _boundary_balls(self._facets[..., self._norm.root_facets(mesh)]),
            list(map(Ball, traces, self.value_errors[:, owners])),
        )
        volumes = initial.volumes * self._weights
        areas = mesh.boundary_areas * self._weights[owners]
        output = on_cells.output @ volumes + on_facets.output @ areas
        output += initial.blur @ np.abs(by_root(integrals.cell_terms.sum(axis=0)))
        output += initial.blur[owners] @ np.abs(integrals.facet_terms.sum(axis=0))
        output += self._of_shifted_points(integrals, slopes)
        output += self._adjoint.constant_radius

        residuals = self._estimate(mesh, on_cells, on_facets.mismatch, areas)
        if not (residuals <= negligible).all() and np.isfinite(residuals).all():
            bounds = self._residual_bounds(mesh, on_cells, on_facets.mismatch, areas)
            residuals = np.minimum(residuals, self._dual_norm.of_bounds(bounds).sides)
        return Allowance(float(output), residuals)

    def _of_shifted_points(self, integrals: Integrals, root_slopes: Floats) -> float:
        """What it costs that points are off their places, given the `root_slopes` (2, M)."""
        mesh = integrals.mesh
        total = 0.0
        for side, position, lever in self._adjoint.shifts:
            cells = holding(mesh, position)[0]
            slopes = np.sqrt(integrals.gradient_squares[side, cells] / mesh.volumes[cells])
            steepest = max(slopes.max(), root_slopes[side, mesh.forest.roots[cells]].max())
            total += _SAFETY * lever * steepest
        return total

    def _estimate(
        self, mesh: Mesh, on_cells: CellDeviation, mismatch: Floats, areas: Floats
    ) -> Floats:
        """M (2,) of the changes, from the response to a unit source. That overrates tiny cells."""
        norm = self._norm
        initial = norm.mesh
        response = norm.network.unit_response * self._weights
        constitutive = on_cells.conduction + on_cells.constitutive
        squares = constitutive**2 / norm.lower.least_diffusion + response * on_cells.balance**2
        surface_ratio = initial.boundary_areas.sum() / initial.volumes.sum()
        resistance = response[mesh.forest.roots[mesh.boundary.cells]] * surface_ratio
        beta = norm.beta[norm.root_facets(mesh)]
        on_facets = mismatch**2 @ (areas * resistance / (1 + resistance * beta))
        return np.sqrt(squares @ (initial.volumes * self._weights) + on_facets)

    def _residual_bounds(
        self, mesh: Mesh, on_cells: CellDeviation, mismatch: Floats, areas: Floats
    ) -> ResidualBounds:
        """The changes as bounds on the initial mesh, for a `mismatch` (2, B) on a refinement."""
        norm = self._norm
        volumes = norm.mesh.volumes * self._weights
        roots = norm.root_facets(mesh)

        def by_root(values: Floats) -> Floats:
            return np.array([sum_by(roots, side, len(norm.beta)) for side in values])

        constitutive = on_cells.conduction + on_cells.constitutive
        return ResidualBounds(
            constitutive=constitutive * np.sqrt(volumes / norm.lower.least_diffusion),
            balance_l2=on_cells.balance * np.sqrt(volumes * self._weights),
            balance_l1=on_cells.balance * volumes,
            mismatch_l2=np.sqrt(by_root(mismatch**2 * areas)),
            mismatch_l1=by_root(mismatch * areas),
        )

    @cached_property
    def _dual_norm(self) -> DualNorm:
        return DualNorm(self._norm, self._norm.mesh)


def _cell_balls(samples: Floats, blur: Floats) -> RegionData[Ball]:
    """One side's data from their `samples` (datum, size or error, M), on cells with this `blur`."""
    balls = []
    for name, (size, error) in zip(RegionData._fields, samples, strict=True):
        share = ARITHMETIC + _STRAINED_FACTORS * blur * (name in _ON_GRADIENTS)
        balls.append(
            Ball(size, _SAFETY * error + share * size if size.any() or error.any() else error)
        )
    return RegionData._make(balls)


def _with_margins(samples: Floats) -> Floats:
    """The `samples` (side, datum, size or error, n), with errors that cover the arithmetic too."""
    sizes, errors = np.moveaxis(samples, 2, 0)
    return np.stack([sizes, _SAFETY * errors + ARITHMETIC * sizes], axis=2)


def _boundary_balls(measured: Floats) -> list[BoundaryData[Ball]]:
    return [BoundaryData._make(Ball(*datum) for datum in side) for side in measured]


def _value_errors(mesh: Mesh, system: FirstOrderSystem, errors: Floats) -> Floats:
    """At each node (N,): the `errors` (B,) of its facets' values, plus their disagreement.

    The nodes that seams make one count together, and so does what their steps miss of closing.
    """
    boundary = mesh.boundary
    constraints = system.constraints(mesh)
    leaders, offsets = constraints.node_ties
    largest_error = np.zeros(mesh.node_count)
    highest = np.full(mesh.node_count, -np.inf)
    lowest = np.full(mesh.node_count, np.inf)
    for part, members in by_label(boundary.parts, constraints.has_value | constraints.is_seam):
        cells = boundary.cells[members]
        sides = boundary.sides[members]
        nodes = mesh.corners[local_facets(mesh.dimension)[sides].T, cells]
        np.maximum.at(largest_error, leaders[nodes], np.broadcast_to(errors[members], nodes.shape))
        if system.boundary[part].prescribes_value:
            values = system.boundary[part].fields.value(mesh.facet_sites(cells, sides))
            np.maximum.at(highest, leaders[nodes], values - offsets[nodes])
            np.minimum.at(lowest, leaders[nodes], values - offsets[nodes])
    (nodes, facing), steps = constraints.seam_nodes
    disagreement = np.maximum(highest - lowest, 0)
    np.maximum.at(disagreement, leaders[nodes], np.abs(offsets[nodes] - offsets[facing] - steps))
    return (largest_error + _SAFETY * disagreement)[leaders]
