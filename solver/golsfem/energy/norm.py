"""|||v|||^2 = |A^1/2 grad v|^2 + |kappa^1/2 v|^2 + |beta^1/2 v|^2 on the Robin parts."""

from functools import cached_property

import numpy as np

from golsfem.arrays import Floats, Integers, by_label, pick
from golsfem.energy.constants import Constants, constants_for
from golsfem.energy.floors import Floors
from golsfem.energy.network import Network
from golsfem.errors import place
from golsfem.guards.balls import sampled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.problem.validation import loose_pieces, unfixed_pieces

# A test function on a loose piece may have the mean zero on one cell. There, Poincaré's inequality
# trades this share of the energy for a reaction.
GAUGE_SHARE = 0.05


class EnergyNorm:
    """Floors of A, kappa and beta on an initial mesh, which its refinements inherit.

    `metric` (d, d, M) is the inverse of the floor of A. `kappa` (M,) and `transfer` (B,) are
    non-negative. If `doubt` is not empty, some are no floors, and serve for estimates only.
    """

    def __init__(self, mesh: Mesh, system: FirstOrderSystem) -> None:
        self.mesh, self.system, boundary = mesh, system, mesh.boundary
        self.floors = floors = Floors(mesh, system)
        self.metric, self.shares, self.doubt = floors.metric, floors.shares, ""
        if floors.vanishes.any():
            cell = floors.vanishes.argmax()
            key = system.regions[mesh.regions[cell]].diffusion.key
            self.doubt = f"no positive lower bound of {key} was found near {self._near(cell)}"

        self._keys, self._representatives, self._groups = np.unique(
            self._facet_keys(mesh), return_index=True, return_inverse=True
        )
        is_robin = system.facets(mesh, "robin")
        self.kappa = np.maximum(floors.kappa, 0)
        # The two sides of a joint are in series.
        self.transfer = self.shared(
            np.minimum, np.maximum(floors.beta[boundary.facets], 0) * is_robin + 2 * floors.contact
        )
        anchored = self.kappa > 0
        anchored[boundary.cells[is_robin & (self.transfer > 0)]] = True
        loose = loose_pieces(mesh, system, anchored)
        self.gauges = (
            [cells[mesh.volumes[cells].argmax()] for cells in loose] if system.has_gauge else []
        )
        self.gauges = [
            x for x in self.gauges if any(x in cells for cells in unfixed_pieces(mesh, system))
        ]
        if self.gauges:
            self.kappa[self.gauges] = GAUGE_SHARE / floors.constants.poincare[self.gauges]
        weak = boundary.cells[system.facets(mesh, "joint") & (self.transfer == 0)].tolist()
        if weak := weak + [cells[0] for cells in loose if not np.isin(self.gauges, cells).any()]:
            self.doubt = self.doubt or (
                f"nothing that fixes the solution near {self._near(weak[0])} has a positive "
                "lower bound"
            )
            self._take_sizes()

    @cached_property
    def network(self) -> Network:
        """The initial mesh as a network with these floors."""
        return Network(self.floors.constants, self.system, self.kappa, self.transfer)

    def _near(self, cell: np.intp) -> str:
        return place(self.mesh.points[self.mesh.cells[cell]].mean(axis=0))

    def _take_sizes(self) -> None:
        mesh, boundary = self.mesh, self.mesh.boundary
        for region, cells in by_label(mesh.regions):
            reaction = self.system.regions[region].reaction
            self.kappa[cells] += (
                sampled(reaction, mesh.cell_sites(cells)).size * self.system.heaviest(mesh)[cells]
            )
        for part, members in by_label(boundary.parts):
            corners = mesh.facet_sites(boundary.cells[members], boundary.sides[members])
            self.transfer[members] = sampled(self.system.boundary[part].transfer, corners).size
        self.transfer = self.shared(np.minimum, self.transfer)

    def _facet_keys(self, mesh: Mesh) -> Integers:
        return (
            mesh.forest.roots[mesh.boundary.cells] * len(self.system.boundary) + mesh.boundary.parts
        )

    def root_facets(self, mesh: Mesh) -> Integers:
        """For each boundary facet (B,) of a refinement: an initial one of its root and its part."""
        return self._representatives[np.searchsorted(self._keys, self._facet_keys(mesh))]

    def shared(self, choose: np.ufunc, values: Floats) -> Floats:
        """`values` (B, ...), with one choice among the initial facets of one cell and part."""
        chosen = values[self._representatives]
        choose.at(chosen, self._groups, values)
        return chosen[self._groups]

    def constants(self, mesh: Mesh) -> Constants:
        """Those of a refinement."""
        return constants_for(self.system, mesh, pick(self.metric, mesh.forest.roots))
