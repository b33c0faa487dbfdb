"""Add the singular functions back to the fields, to show them or to evaluate them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from golsfem.arrays import EPSILON, Floats, by_label
from golsfem.expressions.tree import evaluate
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem
from golsfem.reduction.step import Sites, WayBack

# A site within this share of its cell's size from a pole is on it.
_ON_POLE = 1e-6
# It then gets the value from this share of the way to the cell's centre, which is finite.
_OFF_POLE = 0.1
# In a tiny cell, the rounding of a position over the largest coordinate matters too.
_POSITION_NOISE = 4 * EPSILON


@dataclass(frozen=True, eq=False)
class AddSingularParts(WayBack):
    """The geometries of the `systems` say what was taken off. `poles` (k, d) are straight."""

    systems: Sequence[FirstOrderSystem]
    poles: Floats

    def potentials(self, sites: Sites, side: int, values: Floats) -> Floats:
        """The `values` (n,) plus the singular functions."""
        return values + self._parts(sites, side)[:, 0]

    def fluxes(self, sites: Sites, side: int, vectors: Floats) -> Floats:
        """The `vectors` (n, d) plus the fluxes of the singular functions."""
        return vectors + self._parts(sites, side)[:, 1:]

    def _parts(self, sites: Sites, side: int) -> Floats:
        """What was taken off a side's potential and flux, (n, 1 + d)."""
        mesh, cells, points = sites
        parts = np.zeros((len(cells), 1 + mesh.dimension))
        for region, members in by_label(mesh.regions[cells]):
            if field := self.systems[side].regions[region].geometry.singular:
                parts[members] = self._finite(field, Sites(mesh, cells[members], points[members]))
        return parts

    def _finite(self, field: Field, sites: Sites) -> Floats:
        """The field's entries (n, 1 + d), with the sites on a pole moved off it."""
        mesh, cells, points = sites
        distances = np.abs(points[:, None] - self.poles).max(axis=2).min(axis=1, initial=np.inf)
        margin = _ON_POLE * np.abs(mesh.spans[..., cells]).max(axis=(0, 1))
        is_pole = distances <= margin + _POSITION_NOISE * np.abs(mesh.points).max()
        centres = mesh.cell_vertices(cells).mean(axis=1)
        spots = np.where(is_pole, points.T + _OFF_POLE * (centres - points.T), points.T)
        values = np.broadcast_arrays(*evaluate(field.entries, mesh.sited(spots[:, None], cells)))
        return np.nan_to_num(np.array(values)[:, 0], posinf=0, neginf=0).T
