"""Find the cells and facets on which quadrature cannot be trusted, and bound the data there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, by_label
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import Enclosure, enclose, enclose_all
from golsfem.expressions.tree import evaluate
from golsfem.guards.balls import Ball, norm, sampled
from golsfem.guards.bounds import Diffusion
from golsfem.mesh.pieces import diameters, scaled
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem

_SMOOTH_DEGREE = 4
# The bound integrates A^-1, which is rough wherever A dips, however smooth A is.
_LEAST_DIFFUSION_SHARE = 0.3
# A sliver is what a simplex loses when it shrinks by one of these shares.
_THICKNESSES = np.concatenate([[0], 10.0 ** np.arange(-15, -4)])
# A simplex below this share of the domain stands for a point.
_POINTLIKE = 1e-7
_ZOOM = 1000.0


def may_be_rough(field: Field, is_diffusion: bool = False) -> bool:
    """Whether the guards have to look at a datum, and can."""
    return field.degree > (0 if is_diffusion else _SMOOTH_DEGREE) and not field.is_blind


class Survey:
    """The enclosures of any datum on n simplices (d, k, n), each computed when first needed."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners
        self._found: dict[Field, Enclosure] = {}

    def __call__(self, field: Field) -> Enclosure:
        """The enclosures of the entries, stacked (entries, n)."""
        self.prepare([field])
        return self._found[field]

    def prepare(self, fields: Sequence[Field]) -> None:
        """Enclose several data together, which is quicker if they share parts."""
        if missing := [field for field in fields if field not in self._found]:
            found = iter(
                enclose_all(tuple(x for field in missing for x in field.entries), self.corners)
            )
            for field in missing:
                columns = zip(*islice(found, len(field.entries)), strict=True)
                self._found[field] = Enclosure(*map(np.array, columns))

    def subset(self, chosen: Flags) -> "Survey":
        """The survey of the `chosen` (n,) simplices."""
        result = Survey(self.corners[..., chosen])
        for field, found in self._found.items():
            result._found[field] = Enclosure._make(column[:, chosen] for column in found)
        return result

    def wild(self, field: Field) -> Floats:
        """How far (n,) the datum may be from a smooth one."""
        return norm(self(field).wild) if may_be_rough(field) else np.zeros(self.corners.shape[-1])

    def spread(self, field: Field) -> Floats:
        """How much (n,) it may vary."""
        return norm(self(field).high - self(field).low)

    def ball(self, field: Field, slack: Floats) -> Ball:
        """The datum with this `slack`. Where it has no bound, its samples stand in."""
        if not field.degree or field.is_blind:
            return Ball(sampled(field, self.corners).size, np.zeros(len(slack)))
        size, slack = norm(np.maximum(-self(field).low, self(field).high)), slack.copy()
        if (lost := ~np.isfinite(size + slack)).any():
            size[lost] = sampled(field, self.corners[..., lost]).size
            slack[lost] = 4 * size[lost]
        return Ball(size, slack)

    def grows_mildly(self, field: Field) -> Flags:
        """Whether (n,) samples near a pole tell its integral: it must be well short of
        diverging."""
        near, far = (
            np.nan_to_num(np.abs(np.broadcast_arrays(*evaluate(field.entries, x)))).max(axis=(0, 1))
            for x in (self.corners.mean(axis=1, keepdims=True), scaled(self.corners, _ZOOM))
        )
        return near <= _ZOOM ** (self.corners.shape[1] - 1.4) * far

    def shares(self, diffusion: Field) -> tuple[Floats, Floats]:
        """The t (n,) with A >= t A(centre), and the least eigenvalue (n,) of A(centre)."""
        found, count = Diffusion(diffusion, self.corners), self.corners.shape[-1]
        if not may_be_rough(diffusion, True):
            return np.ones(count), found.least_eigenvalues()
        return found.probe(self.corners, np.arange(count))[0], found.least_eigenvalues()

    def steepness(self, field: Field) -> Floats:
        """How far (n,) the datum's slope may be from a smooth one, times the simplex's extent."""
        total = np.zeros(self.corners.shape[-1])
        for axis, extent in enumerate(np.ptp(self.corners, axis=1)):
            slope = enclose(derivative(field.entries[0], axis), self.corners)
            total += np.where(extent > 0, slope.wild, 0) * extent
        return total


@dataclass(frozen=True)
class Patch:
    """Rough cells of one region, or rough facets of one part: `members` (n,) of label `label`.

    Each is a core, and a sliver around it. So a jump that misses a facet by a hair leaves the core
    smooth. A `thickness` of zero means that the core is all of it.
    """

    label: int
    members: Integers
    thickness: Floats
    whole: Survey
    fields: tuple[Field, ...]
    diffusion: Field | None

    @cached_property
    def core(self) -> Survey:
        """The data away from the sliver."""
        corners = self.whole.corners
        return Survey(scaled(corners, 1 - self.thickness)) if self.thickness.any() else self.whole

    @cached_property
    def dips(self) -> Flags:
        """Where (n,) the diffusion may fall far below its central value in the core."""
        return _dips(self.core, self.diffusion)

    def is_pointlike(self, mesh: Mesh) -> Flags:
        """Flags (n,)."""
        return diameters(self.whole.corners) <= _POINTLIKE * mesh.extent


def _dips(survey: Survey, diffusion: Field | None) -> Flags:
    if diffusion is not None and diffusion.factors:  # a map that does not fold is smooth
        diffusion = diffusion.factors[0]
    if diffusion is None or not may_be_rough(diffusion, True):
        return np.zeros(survey.corners.shape[-1], dtype=bool)
    return survey.shares(diffusion)[0] < _LEAST_DIFFUSION_SHARE


def cell_patches(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], suspects: Flags, also: Flags | None = None
) -> Iterator[Patch]:
    """The rough ones among the `suspects` (M,), and `also` (M,) these whether rough or not."""
    also = np.zeros_like(suspects) if also is None else also
    for region, cells in by_label(mesh.regions, suspects | also):
        fields = [field for system in systems for field in system.regions[region].fields]
        diffusion = systems[0].regions[region].diffusion
        if also[cells].any() or any(may_be_rough(x, x is diffusion) for x in fields):
            yield from _patch(region, cells, mesh.cell_sites(cells), fields, also[cells], diffusion)


def facet_patches(
    mesh: Mesh, systems: Sequence[FirstOrderSystem], suspects: Flags, also: Flags | None = None
) -> Iterator[Patch]:
    """Likewise for the boundary facets of those cells."""
    boundary, also = mesh.boundary, np.zeros_like(suspects) if also is None else also
    for part, members in by_label(boundary.parts, (suspects | also)[boundary.cells]):
        fields = [field for system in systems for field in system.boundary[part].fields]
        cells = boundary.cells[members]
        if also[cells].any() or any(map(may_be_rough, fields)):
            corners = mesh.facet_sites(cells, boundary.sides[members])
            yield from _patch(part, members, corners, fields, also[cells], None)


def _patch(
    label: int,
    members: Integers,
    corners: Floats,
    fields: Sequence[Field],
    also: Flags,
    diffusion: Field | None,
) -> Iterator[Patch]:
    varying, whole = tuple(filter(may_be_rough, dict.fromkeys(fields))), Survey(corners)

    def wildness(survey: Survey) -> Floats:
        survey.prepare(varying)
        return np.reshape([survey.wild(x) for x in varying], (-1, survey.corners.shape[-1]))

    wild = wildness(whole)
    chosen = also | wild.any(axis=0) | _dips(whole, diffusion)
    if not chosen.any():
        return
    if not chosen.all():
        members, wild, whole = members[chosen], wild[:, chosen], whole.subset(chosen)
    thickness = np.zeros(len(members))
    if wild.any() and any(entry.has_switch for x in varying for entry in x.entries):
        tamest = wildness(Survey(scaled(whole.corners, 1 - _THICKNESSES[-1])))
        if len(gains := np.flatnonzero(((2 * tamest < wild) & np.isfinite(wild)).any(axis=0))):
            shares = np.repeat(_THICKNESSES, len(gains))
            tried = wildness(
                Survey(scaled(np.tile(whole.corners[..., gains], len(_THICKNESSES)), 1 - shares))
            )
            enough = tried.reshape(len(varying), -1, len(gains)) <= 2 * tamest[:, None, gains]
            thickness[gains] = _THICKNESSES[enough.all(axis=0).argmax(axis=0)]
    yield Patch(label, members, thickness, whole, varying, diffusion)
