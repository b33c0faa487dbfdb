"""The energy norm, in which the bound measures errors and residuals:

|||v|||^2 = |A^1/2 grad v|^2 + |kappa^1/2 v|^2 + |beta^1/2 v|^2 on the Robin parts.
"""

from functools import cached_property

import numpy as np

from golsfem.arrays import Floats, Integers, by_label, pick
from golsfem.bound.energy.lower_bounds import LowerBounds
from golsfem.bound.energy.network import Network
from golsfem.data_bounds.balls import sampled
from golsfem.elements.norms import aspect_ratios
from golsfem.measure.cartesian import CellConstants
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.problem.validation import pure_neumann_pieces

# A test function on a pure Neumann piece may have the mean zero on one cell. There, Poincaré's
# inequality trades this share of the energy for a reaction.
GAUGE_SHARE = 0.05
# So many cells are measured at once, to fit the cache.
_CHUNK = 10_000


class EnergyNorm:
    """The norm's coefficients on an initial mesh, which its refinements inherit.

    `kappa` (M,) and `beta` (B,) are non-negative. On a contact, beta is twice the coefficient
    on the jump, as its two sides are in series. `gauges` lists one cell of each pure Neumann
    piece. If `doubt` is not empty, some coefficients are no lower bounds, and serve only estimates.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self.mesh = mesh
        self.system = system
        self.lower = lower = LowerBounds(mesh, system)
        self.constraints = constraints = lower.constraints
        self._keys, self._representatives, self._groups = np.unique(
            self._facet_keys(mesh), return_index=True, return_inverse=True
        )
        self.kappa = np.maximum(lower.kappa, 0)
        on_robin = np.maximum(lower.beta[mesh.boundary.facets], 0) * constraints.is_robin
        self.beta = self.shared(np.minimum, on_robin + 2 * lower.link_coefficients)

        anchored = self.kappa > 0
        anchored[mesh.boundary.cells[constraints.is_robin & (self.beta > 0)]] = True
        loose = constraints.loose_pieces(anchored)
        self.gauges = self._choose_gauges(loose)
        if self.gauges:
            self.kappa[self.gauges] = GAUGE_SHARE / lower.constants.poincare[self.gauges]

        unfixed = mesh.boundary.cells[constraints.is_contact & (self.beta == 0)].tolist()
        unfixed += [cells[0] for cells in loose if not np.isin(self.gauges, cells).any()]
        self.doubt = self._doubt(unfixed)
        if unfixed:
            self._take_sizes_for_bounds()

    @cached_property
    def network(self) -> Network:
        """The initial mesh as a resistor network with the norm's coefficients."""
        return Network(self.lower.constants, self.constraints, self.kappa, self.beta)

    def constants(self, mesh: Mesh) -> CellConstants:
        """The Poincaré, trace and flux constants on a refinement."""
        if mesh is self.mesh:
            return self.lower.constants
        return self.system.measure.constants(mesh, pick(self.lower.metric, mesh.forest.roots))

    def aspect_ratios(self, mesh: Mesh) -> Floats:
        """How stretched (M,) the cells of a refinement are, in the metric of A."""
        chunks = [slice(start, start + _CHUNK) for start in range(0, mesh.cell_count, _CHUNK)]
        metric = self.lower.metric
        roots = mesh.forest.roots
        return np.concatenate(
            [aspect_ratios(mesh.spans[..., cells], pick(metric, roots[cells])) for cells in chunks]
        )

    def root_facets(self, mesh: Mesh) -> Integers:
        """For each boundary facet (B,) of a refinement, an initial one of its root and its part."""
        return self._representatives[np.searchsorted(self._keys, self._facet_keys(mesh))]

    def shared(self, choose: np.ufunc, values: Floats) -> Floats:
        """`values` (B, ...), with one choice among the initial facets of one cell and part.

        `root_facets` cannot tell those facets apart.
        """
        chosen = values[self._representatives]
        choose.at(chosen, self._groups, values)
        return chosen[self._groups]

    def _facet_keys(self, mesh: Mesh) -> Integers:
        roots = mesh.forest.roots[mesh.boundary.cells]
        return roots * len(self.system.boundary) + mesh.boundary.parts

    def _choose_gauges(self, loose: list[Integers]) -> list[int]:
        """The largest cell of each `loose` piece that truly has nothing to fix its constant."""
        if not self.system.has_gauge:
            return []
        largest = [int(cells[self.mesh.volumes[cells].argmax()]) for cells in loose]
        pieces = pure_neumann_pieces(self.mesh, self.system)
        return [cell for cell in largest if any(cell in cells for cells in pieces)]

    def _doubt(self, unfixed: list[int]) -> str:
        mesh = self.mesh
        if self.lower.vanishes.any():
            cell = self.lower.vanishes.argmax()
            key = self.system.regions[mesh.regions[cell]].diffusion.key
            return f"no positive lower bound of {key} was found near {mesh.place(cell)}"
        if unfixed:
            near = mesh.place(unfixed[0])
            return f"nothing that fixes the solution near {near} has a positive lower bound"
        return ""

    def _take_sizes_for_bounds(self) -> None:
        """Let the sizes of c and h stand in for their lower bounds, so that this stays a norm."""
        mesh = self.mesh
        boundary = mesh.boundary
        weights = self.system.measure.largest_weights(mesh)
        for region, cells in by_label(mesh.regions):
            reaction = self.system.regions[region].reaction
            self.kappa[cells] += sampled(reaction, mesh.cell_sites(cells)).size * weights[cells]
        for part, members in by_label(boundary.parts):
            corners = mesh.facet_sites(boundary.cells[members], boundary.sides[members])
            self.beta[members] = sampled(
                self.system.boundary[part].fields.coefficient, corners
            ).size
        self.beta = self.shared(np.minimum, self.beta)
