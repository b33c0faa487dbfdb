"""Find the cells and facets on which quadrature may miss the data, which are under-resolved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.data_bounds.enclosures import Enclosures, may_be_under_resolved
from golsfem.mesh.pieces import diameters, scaled
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

# The bound integrates A^-1, which is under-resolved wherever A dips, however smooth A is.
_LEAST_DIFFUSION_SHARE = 0.3
# A sliver is what a simplex loses when it shrinks by one of these shares.
_THICKNESSES = np.concatenate([[0], 10.0 ** np.arange(-15, -4)])
# A simplex below this share of the domain stands for a point.
_POINTLIKE = 1e-7
# Enclosing the data on this many cells costs about as much as a small solve.
SPARE_CELLS = 3000
# Bisection halves a volume, so this margin only keeps rounding from deciding a tie.
_VOLUME_MARGIN = 1.01


@dataclass(frozen=True)
class UnderResolved:
    """n under-resolved cells of one region, or facets of one part: the `members` of a `label`.

    Each is a core, and a sliver around it of the relative `thickness` (n,), which may be zero. So a
    jump that misses a facet by a hair leaves the core smooth. `whole` encloses the data on core and
    sliver together. `fields` lists the data that may be to blame, besides the `diffusion`.
    """

    label: int
    members: Integers
    thickness: Floats
    whole: Enclosures
    fields: tuple[Field, ...]
    diffusion: Field | None

    @cached_property
    def core(self) -> Enclosures:
        """The enclosures of the data away from the sliver."""
        if not self.thickness.any():
            return self.whole
        return Enclosures(scaled(self.whole.corners, 1 - self.thickness))

    @cached_property
    def dips(self) -> Flags:
        """Where (n,) the diffusion may fall far below its central value in the core."""
        return _dips(self.core, self.diffusion)

    def is_pointlike(self, mesh: Mesh) -> Flags:
        """Whether (n,) each simplex is so small that it stands for a point of the `mesh`."""
        return diameters(self.whole.corners) <= _POINTLIKE * mesh.extent


def under_resolved_cells(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], suspects: Flags, also: Flags | None = None
) -> Iterator[UnderResolved]:
    """The under-resolved ones among the `suspects` (M,), and all that are flagged `also` (M,)."""
    also = np.zeros_like(suspects) if also is None else also
    for region, cells in by_label(mesh.regions, suspects | also):
        fields = [field for system in systems for field in system.regions[region].fields]
        diffusion = systems[0].regions[region].diffusion
        is_suspect = any(may_be_under_resolved(field, field is diffusion) for field in fields)
        if is_suspect or also[cells].any():
            yield from _find(region, cells, mesh.cell_sites(cells), fields, also[cells], diffusion)


def under_resolved_facets(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], suspects: Flags, also: Flags | None = None
) -> Iterator[UnderResolved]:
    """The under-resolved boundary facets of the `suspects` (M,), and all of the cells `also`."""
    boundary = mesh.boundary
    also = np.zeros_like(suspects) if also is None else also
    for part, members in by_label(boundary.parts, (suspects | also)[boundary.cells]):
        fields = [field for system in systems for field in system.boundary[part].fields]
        cells = boundary.cells[members]
        if also[cells].any() or any(map(may_be_under_resolved, fields)):
            corners = mesh.facet_sites(cells, boundary.sides[members])
            yield from _find(part, members, corners, fields, also[cells], None)


def _find(
    label: int,
    members: Integers,
    corners: Floats,
    fields: Sequence[Field],
    also: Flags,
    diffusion: Field | None,
) -> Iterator[UnderResolved]:
    """Yield those `members` that are under-resolved or flagged `also`, if there are any."""
    varying = tuple(filter(may_be_under_resolved, dict.fromkeys(fields)))
    whole = Enclosures(corners)
    heights = _heights(whole, varying)
    chosen = also | heights.any(axis=0) | _dips(whole, diffusion)
    if not chosen.any():
        return
    if not chosen.all():
        members = members[chosen]
        heights = heights[:, chosen]
        whole = whole.subset(chosen)
    thickness = _sliver_thickness(whole.corners, varying, heights)
    yield UnderResolved(label, members, thickness, whole, varying, diffusion)


def _heights(enclosures: Enclosures, fields: Sequence[Field]) -> Floats:
    """The heights (fields, n) of the non-smooth remainders."""
    enclosures.prepare(fields)
    heights = [enclosures.nonsmooth(field) for field in fields]
    return np.reshape(heights, (-1, enclosures.corners.shape[-1]))


def _dips(enclosures: Enclosures, diffusion: Field | None) -> Flags:
    """Flag the simplices (n,) on which the diffusion may fall far below its central value."""
    if diffusion is not None and diffusion.factors:  # an element map that does not fold is smooth
        diffusion = diffusion.factors[0]
    if diffusion is None or not may_be_under_resolved(diffusion, is_diffusion=True):
        return np.zeros(enclosures.corners.shape[-1], dtype=bool)
    shares, _ = enclosures.shares(diffusion)
    return shares < _LEAST_DIFFUSION_SHARE


def _sliver_thickness(corners: Floats, fields: Sequence[Field], heights: Floats) -> Floats:
    """The thinnest sliver (n,) that makes the core of each simplex about as smooth as any would."""
    thickness = np.zeros(corners.shape[-1])
    has_switch = any(entry.has_switch for field in fields for entry in field.entries)
    if not (has_switch and heights.any()):
        return thickness
    least = _heights(Enclosures(scaled(corners, 1 - _THICKNESSES[-1])), fields)
    gainers = np.flatnonzero(((2 * least < heights) & np.isfinite(heights)).any(axis=0))
    if len(gainers):
        copies = np.tile(corners[..., gainers], len(_THICKNESSES))
        cores = scaled(copies, 1 - np.repeat(_THICKNESSES, len(gainers)))
        tried = _heights(Enclosures(cores), fields).reshape(len(fields), -1, len(gainers))
        is_enough = (tried <= 2 * least[:, None, gainers]).all(axis=0)
        thickness[gainers] = _THICKNESSES[is_enough.argmax(axis=0)]
    return thickness


class Suspects:
    """Tells cheaply which cells of any refinement of the `initial` mesh may be under-resolved.

    A cell inside a resolved one is resolved. `roots` (M,) flags the initial cells that are not.
    """

    def __init__(self, initial: Mesh, systems: Sequence[FirstOrderSystem]) -> None:
        self._initial = initial
        self._systems = systems
        self.roots = self._among(initial, np.ones(initial.cell_count, dtype=bool))

    def _among(self, mesh: Mesh, suspects: Flags) -> Flags:
        flags = np.zeros(mesh.cell_count, dtype=bool)
        for cells in under_resolved_cells(mesh, self._systems, suspects):
            flags[cells.members] = True
        for facets in under_resolved_facets(mesh, self._systems, suspects):
            flags[mesh.boundary.cells[facets.members]] = True
        return flags

    @cached_property
    def _resolved_volumes(self) -> Floats:
        """For each initial cell, a volume at and below which its descendants are resolved."""
        mesh = self._initial
        flags = self.roots
        while flags.any() and mesh.cell_count < self._initial.cell_count + SPARE_CELLS:
            step = refine(mesh, flags)
            mesh = step.fine
            flags = self._among(mesh, flags[step.parents])
        volumes = np.full(self._initial.cell_count, np.inf)
        np.minimum.at(volumes, mesh.forest.roots, _VOLUME_MARGIN * mesh.volumes * ~flags)
        return volumes

    def on(self, mesh: Mesh) -> Flags:
        """Flag the cells (M,) of a refinement that have to be looked at."""
        suspects = self.roots[mesh.forest.roots]
        if np.count_nonzero(suspects) > SPARE_CELLS:
            suspects &= mesh.volumes > self._resolved_volumes[mesh.forest.roots]
        return suspects
