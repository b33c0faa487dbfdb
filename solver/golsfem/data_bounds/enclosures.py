"""What interval arithmetic tells of the data on a set of simplices."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.data_bounds.balls import Ball, length, sampled
from golsfem.data_bounds.minima import DiffusionBound
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import Enclosure, enclose, enclose_all
from golsfem.expressions.tree import evaluate
from golsfem.mesh.pieces import scaled
from golsfem.problem.fields import Field

# Every rule in use resolves polynomials up to this degree.
_SMOOTH_DEGREE = 4
# The growth of a datum towards a pole is measured over this ratio of distances.
_ZOOM = 1000.0
# On a simplex of dimension n, a pole is mild if it grows more slowly than r^(this - n).
_MILDNESS = 0.4
# A datum with no bound is taken to be off by this many times its largest sample.
_UNBOUNDED_RADIUS = 4


def may_be_under_resolved(field: Field, is_diffusion: bool = False) -> bool:
    """Whether a datum needs enclosing, and can be enclosed.

    Any diffusion that varies does, since the bound integrates its inverse.
    """
    if field.is_geometric:
        return False
    return field.cell_degree > (0 if is_diffusion else _SMOOTH_DEGREE) and not field.is_sampled_only


class Enclosures:
    """The enclosures of any datum on n simplices, as sites (d or more, k, n), each on demand."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners
        self._found: dict[Field, Enclosure] = {}

    def __call__(self, field: Field) -> Enclosure:
        """The enclosures of a datum's entries, stacked (entries, n)."""
        self.prepare([field])
        return self._found[field]

    def prepare(self, fields: Sequence[Field]) -> None:
        """Enclose several data together, which is quicker if they share parts."""
        missing = [field for field in fields if field not in self._found]
        if not missing:
            return
        entries = tuple(entry for field in missing for entry in field.entries)
        found = iter(enclose_all(entries, self.corners))
        for field in missing:
            columns = zip(*islice(found, len(field.entries)), strict=True)
            self._found[field] = Enclosure(*map(np.array, columns))

    def subset(self, chosen: Flags) -> "Enclosures":
        """The enclosures on the `chosen` (n,) simplices."""
        result = Enclosures(self.corners[..., chosen])
        for field, found in self._found.items():
            result._found[field] = Enclosure._make(column[:, chosen] for column in found)
        return result

    def nonsmooth(self, field: Field) -> Floats:
        """The height (n,) of a datum's non-smooth remainder: its distance from a smooth one."""
        if not may_be_under_resolved(field):
            return np.zeros(self.corners.shape[-1])
        return length(self(field).nonsmooth)

    def spread(self, field: Field) -> Floats:
        """How much (n,) a datum may vary over each simplex."""
        return length(self(field).high - self(field).low)

    def ball(self, field: Field, radius: Floats) -> Ball:
        """A datum's size with this `radius` (n,). Where it has no bound, its samples stand in."""
        if not field.degree or field.is_sampled_only:
            return Ball(sampled(field, self.corners).size, np.zeros(len(radius)))
        size = length(np.maximum(-self(field).low, self(field).high))
        radius = radius.copy()
        is_unbounded = ~np.isfinite(size + radius)
        if is_unbounded.any():
            size[is_unbounded] = sampled(field, self.corners[..., is_unbounded]).size
            radius[is_unbounded] = _UNBOUNDED_RADIUS * size[is_unbounded]
        return Ball(size, radius)

    def grows_mildly(self, field: Field) -> Flags:
        """Whether (n,) a datum is so far from diverging that samples tell its integral."""

        def largest(points: Floats) -> Floats:
            values = np.broadcast_arrays(*evaluate(field.entries, points))
            return np.nan_to_num(np.abs(values)).max(axis=(0, 1))

        near = largest(self.corners.mean(axis=1, keepdims=True))
        far = largest(scaled(self.corners, _ZOOM))
        rank = self.corners.shape[1] - 1
        return near <= _ZOOM ** (rank - _MILDNESS) * far

    def shares(self, diffusion: Field) -> tuple[Floats, Floats]:
        """The t (n,) with A >= t A(centre), and the least eigenvalue (n,) of A(centre)."""
        found = DiffusionBound(diffusion, self.corners)
        count = self.corners.shape[-1]
        if not (diffusion.factors or may_be_under_resolved(diffusion, is_diffusion=True)):
            return np.ones(count), found.least_eigenvalues()
        shares, _ = found.probe(self.corners, np.arange(count))
        return shares, found.least_eigenvalues()

    def steepness(self, field: Field) -> Floats:
        """How far (n,) a datum's slope may be from a smooth one, times the simplex's extent."""
        total = np.zeros(self.corners.shape[-1])
        for axis, extent in enumerate(np.ptp(self.corners, axis=1)):
            slope = enclose(derivative(field.entries[0], axis), self.corners)
            total += np.where(extent > 0, slope.nonsmooth, 0) * extent
        return total
