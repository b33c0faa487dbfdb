"""Lower bounds, cell by cell and facet by facet, of the coefficients in

    a(v, v) = |A^1/2 grad v|^2 + (kappa v, v) + sum over facets of <beta v, v>.

Here kappa = c - div(b) / 2, and beta is h plus half the outward b . n from each side. Under a
weighted measure, kappa includes the weight, and the bounds of A and beta are factors of the
model weight.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.bound.energy.dilatation import Dilatation
from golsfem.data_bounds.balls import length, sampled
from golsfem.data_bounds.enclosures import Enclosures
from golsfem.data_bounds.minima import HUGE, DiffusionBound, minimise, sum_probe
from golsfem.expressions.tree import ZERO, Expression
from golsfem.measure.cartesian import CellConstants
from golsfem.mesh.pieces import scaled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.system import Coefficients, FirstOrderSystem

# Where b jumps inside a cell, Young's inequality gives this share of the energy to (b . grad v, v).
YOUNG_SHARE = 0.2
# A step of this share of a cell takes a point clear of a facet, whatever rounding does.
_HAIR = 1e-9
_LONGEST_STEP = 0.5
# The further pieces that a search may spend to show that A is positive.
_RESERVE = 100_000
# Every curved cell needs a search, so that may stop this far below the least value of A.
_CURVED_TOLERANCE = 0.6
# Where A has no positive lower bound, this share of its central value serves for estimates.
_GUESSED_SHARE = 0.3


class _ConvectionJumps(NamedTuple):
    """Flags (M,) for the cells in which b may jump, and those in or beside which it may."""

    inside: Flags
    near: Flags


class LowerBounds:
    """The lower bounds on one mesh.

    On each cell, A >= `shares` (M,) times its `central` (M, d, d) value, which has the
    `least_eigenvalues` (M,). Where no positive share was found, A `vanishes` (M,). All
    bounds allow for the `dilatation`, so they hold on the drawn shape too.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self.mesh = mesh
        self._system = system
        self.constraints = system.constraints(mesh)
        central = np.empty((mesh.cell_count, mesh.dimension, mesh.dimension))
        self.least_eigenvalues = np.empty(mesh.cell_count)
        self.shares = np.ones(mesh.cell_count)
        for data, cells, corners in self._regions():
            diffusion = DiffusionBound(data.diffusion, corners)
            central[cells] = diffusion.central
            self.least_eigenvalues[cells] = diffusion.least_eigenvalues()
            if data.diffusion.degree and data.diffusion.factors:
                self.shares[cells] = minimise(diffusion.probe, corners, _RESERVE, _CURVED_TOLERANCE)
            elif data.diffusion.cell_degree:
                self.shares[cells] = minimise(diffusion.probe, corners, reserve=_RESERVE)
        # Multiples of the identity are not kept, which saves memory on a large mesh.
        self._tensors = None if np.array_equal(central, self._isotropic()) else central
        self.vanishes: Flags = ~(self.shares > 1 / HUGE)
        self.shares[self.vanishes] = _GUESSED_SHARE
        self.dilatation = Dilatation(mesh, system)
        self.shares /= 1 + self.dilatation.of_energies

    def _regions(self) -> Iterator[tuple[Coefficients, Integers, Floats]]:
        for region, cells in by_label(self.mesh.regions):
            yield self._system.regions[region], cells, self.mesh.cell_sites(cells)

    def _isotropic(self) -> Floats:
        return self.least_eigenvalues[:, None, None] * np.eye(self.mesh.dimension)

    def central(self) -> Floats:
        """A (M, d, d) at the centre of each cell, which may be built anew on each call."""
        return self._isotropic() if self._tensors is None else self._tensors

    @cached_property
    def metric(self) -> Floats:
        """A_K^-1, (d, d, M): the inverse of the lower bound of A."""
        lightest = self._system.measure.weight_ratios(self.mesh)[0]
        if self._tensors is None:
            inverses: Floats = np.eye(self.mesh.dimension)[..., None] / self.least_eigenvalues
        else:
            inverses = np.moveaxis(np.linalg.inv(self._tensors), 0, -1)
        return np.divide(inverses, self.shares * lightest, order="C")

    @cached_property
    def constants(self) -> CellConstants:
        """The Poincaré, trace and flux constants in the `metric`."""
        return self._system.measure.constants(self.mesh, self.metric)

    @property
    def least_diffusion(self) -> Floats:
        """Lower bounds (M,) of the least eigenvalue of A."""
        return self.least_eigenvalues * self.shares

    @property
    def anisotropy(self) -> Floats:
        """The mean eigenvalue of A over the least, (M,), at the centre of each cell."""
        traces = np.trace(self.central(), axis1=1, axis2=2)
        return traces / (self.mesh.dimension * self.least_eigenvalues)

    @cached_property
    def _hairs(self) -> Floats:
        """The share (M,) of each cell that takes a point clear of a facet, as it was drawn."""
        strains = self.mesh.blur + self._system.gap_strains(self.mesh)
        return np.minimum(_HAIR + 4 * strains, _LONGEST_STEP)

    @cached_property
    def _jumps(self) -> _ConvectionJumps:
        inside, beside = np.zeros((2, self.mesh.cell_count), dtype=bool)
        for data, cells, corners in self._regions():
            if np.isinf(data.convection.cell_degree) and not data.convection.is_sampled_only:
                larger = scaled(corners, 1 + self._hairs[cells])
                inside[cells] = Enclosures(corners)(data.convection).jumps.any(axis=0)
                beside[cells] = Enclosures(larger)(data.convection).jumps.any(axis=0)
        return _ConvectionJumps(inside, inside | beside)

    @property
    def young(self) -> Floats:
        """The share (M,) of each cell's energy that Young's inequality gives to a jump of b."""
        return YOUNG_SHARE * self._jumps.inside

    @cached_property
    def kappa(self) -> Floats:
        """Lower bounds (M,) of c - div(b) / 2, of either sign."""
        bounds = np.zeros(self.mesh.cell_count)
        for data, cells, corners in self._regions():
            bounds[cells] = _least(list(data.kappa.entries), corners)
            is_negative = bounds[cells] < 0
            if data.geometry.weight and is_negative.any() and not data.convection:
                # The weight is not negative, though its enclosure on a curved cell may be.
                least = _least(list(data.reaction.entries), corners[..., is_negative])
                bounds[cells[is_negative][least >= 0]] = 0
            if (jumps := self._jumps.inside[cells]).any():
                bounds[cells[jumps]] = self._kappa_by_young(data, cells[jumps], corners[..., jumps])
        return _lowered(bounds, self.dilatation.of_cells)

    def _kappa_by_young(self, data: Coefficients, cells: Integers, corners: Floats) -> Floats:
        """c - |b|^2 / (4 YOUNG_SHARE lambda_min(A)), (m,), where b is not integrated by parts."""
        convection = Enclosures(corners)(data.convection)
        speeds = np.minimum(length(np.maximum(-convection.low, convection.high)), HUGE)
        lost = speeds**2 / (4 * YOUNG_SHARE * self.least_diffusion[cells])
        least = _least(list(data.reaction.entries), corners) - np.minimum(lost, HUGE)
        if data.geometry.weight is None:
            return least
        return np.minimum(least, 0) * self._system.measure.largest_weights(self.mesh)[cells]

    @cached_property
    def beta(self) -> Floats:
        """Lower bounds (F,) of h + sum of b . n / 2 on all facets. Zero on grounded ones."""
        mesh = self.mesh
        system = self._system
        of_cells = mesh.facets.of_cells
        sides, cells = np.nonzero(self._has_beta()[of_cells])
        # Sides are grouped by their part and their region, each counted from 1, with 0 for none.
        parts = (mesh.parts[sides, cells] + 1).astype(np.intp)
        regions = np.where(self._jumps.inside, 0, mesh.regions + 1)[cells]
        region_count = len(system.regions) + 1
        bounds = np.zeros(len(mesh.facets))
        for code, members in by_label(parts * region_count + regions):
            part, region = divmod(code, region_count)
            is_own = part and not system.boundary[part - 1].is_linked
            coefficient = system.boundary[part - 1].fields.coefficient if is_own else NOTHING
            convection = system.regions[region - 1].convection if region else NOTHING
            if coefficient or convection:
                found = self._one_side(cells[members], sides[members], coefficient, convection)
                found = found - self._tilt(cells[members], convection)
                np.add.at(bounds, of_cells[sides[members], cells[members]], found)
        lightest, heaviest = system.measure.weight_ratios(mesh)[:, mesh.facets.owner]
        excess = self.dilatation.of_cells[mesh.facets.owner]
        excess[mesh.boundary.facets] = self._boundary_excess
        bounds = _lowered(bounds, excess) * np.where(bounds > 0, lightest, heaviest)
        # A test function is the same on both sides of a seam, so their b . n may cancel.
        seams = self.constraints.seams
        areas = mesh.boundary_areas[seams]
        facets = mesh.boundary.facets[seams]
        bounds[facets] = (bounds[facets] * areas).mean(axis=0) / areas
        return bounds

    @property
    def _boundary_excess(self) -> Floats:
        return np.maximum(self.dilatation.of_facets, self.dilatation.of_traces)

    def _tilt(self, cells: Integers, convection: Field) -> Floats:
        """By how much (m,) b . n / 2 may differ on the drawn facets of the `cells`."""
        excess = self.dilatation.of_cells[cells]
        if not (convection and excess.any()):
            return np.zeros(len(cells))
        return excess * sampled(convection, self.mesh.cell_sites(cells)).size / 2

    def _has_beta(self) -> Flags:
        """Flag the facets (F,) that are not grounded, and where the sides' b . n may not cancel."""
        mesh = self.mesh
        of_cells = mesh.facets.of_cells
        streams = [data.geometry.stream or data.convection for data in self._system.regions]
        formulas = np.array([streams.index(stream) for stream in streams])[mesh.regions]
        formulas = np.where(self._jumps.inside, -1, formulas)
        changes = formulas != formulas[mesh.facets.owner[of_cells]]
        changes |= np.array([stream.is_by_cell for stream in streams])[mesh.regions]
        flags = np.zeros(len(mesh.facets), dtype=bool)
        flags[of_cells[changes | self._jumps.near]] = True
        flags[mesh.boundary.facets] = ~self.constraints.is_grounded
        return flags

    def _one_side(
        self, cells: Integers, sides: Integers, coefficient: Field, convection: Field
    ) -> Floats:
        """Lower bounds (m,) of h + b . n / 2 on the facets `sides` of the `cells`."""
        mesh = self.mesh
        corners = mesh.facet_sites(cells, sides)
        normals = mesh.scaled_normals(cells, sides)
        entries = [*coefficient.entries, *convection.entries]
        factors = np.vstack([np.ones(len(cells)), normals / length(normals) / 2])[: len(entries)]
        if not self._jumps.near[cells].any():
            return _least(entries, corners, factors)
        # A vertex a hair inside the cell makes each conditional of b take this side's branch.
        centres = corners.mean(axis=1)
        inward = self._hairs[cells] * (mesh.cell_sites(cells).mean(axis=1) - centres)
        thin = np.concatenate([corners, (centres + inward)[:, None]], axis=1)
        return _least(entries[:1], corners) + _least(entries[1:], thin, factors[1:])

    @cached_property
    def link_coefficients(self) -> Floats:
        """Lower bounds (B,) of the coefficient h on linked facets, and zero on the others."""
        mesh = self.mesh
        boundary = mesh.boundary
        bounds = np.zeros(len(boundary.parts))
        for part, members in by_label(boundary.parts, self.constraints.is_linked):
            corners = mesh.facet_sites(boundary.cells[members], boundary.sides[members])
            coefficient = self._system.boundary[part].fields.coefficient
            bounds[members] = _least(list(coefficient.entries), corners, reserve=_RESERVE)
        lowered = _lowered(np.maximum(bounds, 0), self._boundary_excess)
        return lowered * self._system.measure.weight_ratios(mesh)[0, boundary.cells]


def _lowered(bounds: Floats, excess: Floats) -> Floats:
    """Lower `bounds` (n,) of either sign, after a change by a factor of up to 1 + `excess` (n,)."""
    return np.where(bounds > 0, bounds / (1 + excess), bounds * (1 + excess))


def _least(
    entries: list[Expression], corners: Floats, factors: Floats | None = None, reserve: int = 0
) -> Floats:
    """Lower bounds (n,) of `factors` (entries, n) . `entries` on simplices (d, k, n)."""
    factors = np.ones((1, corners.shape[-1])) if factors is None else factors
    if not any(entry.degree for entry in entries):
        return np.array([entry.value for entry in entries]) @ factors
    used = [index for index, entry in enumerate(entries) if entry is not ZERO]
    return minimise(sum_probe([entries[index] for index in used], factors[used]), corners, reserve)
