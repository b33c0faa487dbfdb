"""Curved cells are straight ones with other data, which Piola's transformation gives."""

from dataclasses import dataclass, replace

import numpy as np

from golsfem.arrays import Floats, cofactors, dot
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.reduction.checks.pointwise import PointwiseCheck
from golsfem.reduction.curved.pull_back import pull_back
from golsfem.reduction.step import Reduced, Sites, Stage, WayBack


@dataclass(frozen=True, eq=False)
class _PushForward(WayBack):
    element_maps: ElementMaps

    def positions(self, sites: Sites, positions: Floats) -> Floats:
        return self.element_maps.positions(_numbered(sites))[:, 0].T

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        jacobians = self.element_maps.jacobians(_numbered(sites))[:, :, 0]
        determinants = cofactors(jacobians)[1]
        return (dot(jacobians.swapaxes(0, 1), vectors.T) / determinants).T


def _numbered(sites: Sites) -> Floats:
    """The points with the numbers of their element maps, (d + 1, 1, n)."""
    assert sites.mesh.map_numbers is not None
    return np.vstack([sites.points.T, sites.mesh.map_numbers[sites.cells]])[:, None]


def straighten(stage: Stage) -> Reduced:
    """Pull both systems back to the straight cells.

    The check covers the offset and the revolution too. They cannot be checked before, since the
    user's data need not be defined between a curve and its chord.
    """
    way_back = None
    if stage.element_maps is not None:
        mesh, systems = pull_back(stage.mesh, stage.element_maps, stage.systems)
        way_back = _PushForward(stage.element_maps)
        stage = replace(stage, mesh=mesh, systems=systems)
    if stage.systems is stage.given:
        return Reduced(stage)
    check = PointwiseCheck(
        stage.labelled_mesh, stage.given, stage.true_shape, stage.systems, stage.offset
    )
    return Reduced(stage, way_back, [check.run])
