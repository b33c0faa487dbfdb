"""Lower bounds, cell by cell and facet by facet, of the terms in

    a(v, v) = |A^1/2 grad v|^2 + (kappa v, v) + sum over facets of <beta v, v>.

Here kappa = c - div(b) / 2, and beta is h plus half the outward b . n from each side. On a
solid of revolution, kappa includes the weight, and the floors of A and beta are factors of x.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.energy.constants import Constants, constants_for
from golsfem.errors import place
from golsfem.expressions.tree import ZERO, Expression
from golsfem.guards.balls import norm
from golsfem.guards.bounds import HUGE, Diffusion, minimise, sum_probe
from golsfem.guards.roughness import Survey
from golsfem.mesh.pieces import scaled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem

# Where b jumps inside a cell, Young's inequality gives this share of the energy to (b . grad v, v).
YOUNG_SHARE = 0.2
_HAIR = 1e-9
_RESERVE = 100_000


class Floors:
    """The bounds on one mesh. `shares` (M,) times `central` (M, d, d) lies below A."""

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self.mesh, self._system = mesh, system
        self.central = np.empty((mesh.cell_count, mesh.dimension, mesh.dimension))
        self.shares, self.least = np.ones((2, mesh.cell_count))  # `least` eigenvalue of `central`
        for data, cells, corners in self._regions():
            found = Diffusion(data.diffusion, corners)
            self.central[cells], self.least[cells] = found.central, found.least_eigenvalues()
            if data.diffusion.degree:
                slack, reserve = (0.6, 0) if data.diffusion.factors else (0.3, _RESERVE)
                self.shares[cells] = minimise(found.probe, corners, reserve, slack)
        self.vanishes: Flags = ~(self.shares > 1 / HUGE)
        self.shares[self.vanishes] = 0.3  # a guess, which serves for estimates

    def _regions(self) -> Iterator[tuple[Coefficients, Integers, Floats]]:
        for region, cells in by_label(self.mesh.regions):
            yield self._system.regions[region], cells, self.mesh.cell_sites(cells)

    @cached_property
    def metric(self) -> Floats:
        """The inverse (d, d, M) of the floor of A."""
        lightest = self._system.weight_ratios(self.mesh)[0]
        return np.moveaxis(np.linalg.inv(self.central), 0, -1) / (self.shares * lightest)

    @cached_property
    def constants(self) -> Constants:
        """Those of the floor of A."""
        return constants_for(self._system, self.mesh, self.metric)

    @property
    def anisotropy(self) -> Floats:
        """The mean eigenvalue of `central` over the least, (M,)."""
        return np.trace(self.central, axis1=1, axis2=2) / (self.mesh.dimension * self.least)

    @cached_property
    def _jumping(self) -> tuple[Flags, Flags]:
        """The cells (M,) in which b may jump, and those in or beside which it may."""
        inside, beside = np.zeros((2, self.mesh.cell_count), dtype=bool)
        for data, cells, corners in self._regions():
            if np.isinf(data.convection.degree) and not data.convection.is_blind:
                inside[cells] = Survey(corners)(data.convection).jumps.any(axis=0)
                larger = scaled(corners, 1 + _HAIR + 4 * self.mesh.blur[cells])
                beside[cells] = Survey(larger)(data.convection).jumps.any(axis=0)
        return inside, inside | beside

    @property
    def young(self) -> Floats:
        """The share (M,) of the energy that a jump of b takes."""
        return YOUNG_SHARE * self._jumping[0]

    @cached_property
    def kappa(self) -> Floats:
        """Lower bounds (M,), of either sign."""
        floors = np.zeros(self.mesh.cell_count)
        for data, cells, corners in self._regions():
            floors[cells] = _least(list(data.kappa.entries), corners)
            if (broken := self._jumping[0][cells]).any():
                cells, corners = cells[broken], corners[..., broken]
                found = Survey(corners)(data.convection)
                speeds = np.minimum(norm(np.maximum(-found.low, found.high)), HUGE)
                lost = speeds**2 / (4 * YOUNG_SHARE * (self.shares * self.least)[cells])
                least = _least(list(data.reaction.entries), corners) - np.minimum(lost, HUGE)
                if data.geometry.weight is not None:
                    least = np.minimum(least, 0) * self._system.heaviest(self.mesh)[cells]
                floors[cells] = least
        return floors

    @cached_property
    def beta(self) -> Floats:
        """Lower bounds (F,), of either sign, on all facets. Zero on Dirichlet facets."""
        mesh, system, boundary = self.mesh, self._system, self.mesh.boundary
        inside, beside = self._jumping
        fields = [x.geometry.stream or x.convection for x in system.regions]
        kinds = np.where(inside, -1, np.array([fields.index(x) for x in fields])[mesh.regions])
        # Only where the formula of b changes, or may jump, do the two sides' terms not cancel.
        of_cells, is_open = mesh.facets.of_cells, np.zeros(len(mesh.facets), dtype=bool)
        is_open[of_cells[(kinds != kinds[mesh.facets.owner[of_cells]]) | beside]] = True
        is_open[boundary.facets] = ~system.facets(mesh, "dirichlet") | (system.floating(mesh) >= 0)
        sides, cells = np.nonzero(is_open[of_cells])

        floors, count = np.zeros(len(mesh.facets)), len(system.regions) + 1
        labels = np.where(inside, 0, mesh.regions + 1)[cells]
        for code, members in by_label(
            (mesh.parts[sides, cells] + 1).astype(np.intp) * count + labels
        ):
            part, region = divmod(code, count)
            is_robin = part and system.boundary[part - 1].kind == "robin"
            transfer = system.boundary[part - 1].transfer if is_robin else Field()
            convection = system.regions[region - 1].convection if region else Field()
            if transfer or convection:
                chosen = cells[members], sides[members]
                np.add.at(
                    floors, of_cells[chosen[::-1]], self._one_side(*chosen, transfer, convection)
                )
        lightest, heaviest = system.weight_ratios(mesh)[:, mesh.facets.owner]
        return floors * np.where(floors > 0, lightest, heaviest)

    @cached_property
    def contact(self) -> Floats:
        """Lower bounds (B,) of the conductance of joints; zero on other facets."""
        mesh, boundary = self.mesh, self.mesh.boundary
        floors = np.zeros(len(boundary.parts))
        for part, members in by_label(boundary.parts, self._system.facets(mesh, "joint")):
            corners = mesh.facet_sites(boundary.cells[members], boundary.sides[members])
            floors[members] = _least(list(self._system.boundary[part].transfer.entries), corners)
        return np.maximum(floors, 0) * self._system.weight_ratios(mesh)[0, boundary.cells]

    def _one_side(
        self, cells: Integers, sides: Integers, transfer: Field, convection: Field
    ) -> Floats:
        """Lower bounds of h + b . n / 2 on the facets `sides` of `cells`."""
        mesh, corners = self.mesh, self.mesh.facet_sites(cells, sides)
        normals = mesh.scaled_normals(cells, sides)
        factors = np.vstack([np.ones(len(cells)), normals / norm(normals) / 2])
        entries = [*transfer.entries, *convection.entries]
        if not self._jumping[1][cells].any():
            return _least(entries, corners, factors[: len(entries)])
        # A vertex a hair inside the cell makes each conditional of b take this side's branch.
        centres = corners.mean(axis=1)
        inward = (_HAIR + 4 * mesh.blur[cells]) * (mesh.cell_sites(cells).mean(axis=1) - centres)
        thin = np.concatenate([corners, (centres + inward)[:, None]], axis=1)
        carried = _least(entries[1:], thin, factors[1 : len(entries)])
        return _least(entries[:1], corners) + carried

    def weakest(self) -> str:
        """Name the negative term that weighs most."""
        mesh, facets = self.mesh, self.mesh.facets
        on_facets = self.beta * self.constants.areas(facets.owner, facets.side)
        on_cells = self.kappa * mesh.volumes
        if on_cells[on_cells < 0].sum() < on_facets[on_facets < 0].sum():
            cell = on_cells.argmin()
            cause = "the reaction is negative"
            if self._system.regions[mesh.regions[cell]].convection:
                cause = "b jumps" if self.young[cell] else "the reaction c - div(b)/2 is negative"
            return f"{cause} near {place(mesh.points[mesh.cells[cell]].mean(axis=0))}"
        facet = on_facets.argmin()
        part, cause = mesh.parts[facets.side[facet], facets.owner[facet]], "b . n jumps"
        if part >= 0:
            cause = "there is inflow (b . n < 0) through a Neumann part"
            if self._system.boundary[part].transfer:
                cause = "there is inflow, and h + b . n / 2 is negative, on a Robin part"
        return f"{cause} near {place(mesh.points[facets.nodes[:, facet]].mean(axis=0))}"


def _least(entries: list[Expression], corners: Floats, factors: Floats | None = None) -> Floats:
    """Lower bounds (n,) of factors . entries."""
    factors = np.ones((1, corners.shape[-1])) if factors is None else factors
    if not any(entry.degree for entry in entries):
        return np.array([entry.value for entry in entries]) @ factors
    used = [i for i, entry in enumerate(entries) if entry is not ZERO]
    return minimise(sum_probe([entries[i] for i in used], factors[used]), corners)
