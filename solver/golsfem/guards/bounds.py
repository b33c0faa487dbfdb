"""Lower bounds of data on simplices."""

from collections.abc import Callable, Sequence

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, dot
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import enclose_all
from golsfem.expressions.rewriting import branches, comparisons
from golsfem.expressions.tree import Expression, Family, evaluate
from golsfem.mesh.pieces import halve
from golsfem.problem.fields import Field

HUGE = 1e100
_SEARCH_SIZE = 6000
_SEARCH_DEPTH = 30
_SLACK = 0.3
_MAX_TESTS = 4

# Maps pieces (d, k, n) and their simplices' numbers (n,) to lower bounds and central values.
Probe = Callable[[Floats, Integers], tuple[Floats, Floats]]


def minimise(probe: Probe, corners: Floats, reserve: int = 0, slack: float = _SLACK) -> Floats:
    """Lower bounds (n,) on simplices.

    Pieces are halved, within a budget, until their bounds are within `slack` of the least value
    seen. The `reserve` is a further budget, for making them positive.
    """
    count = corners.shape[-1]
    (bounds, seen), owners, budget = np.full((2, count), np.inf), np.arange(count), _SEARCH_SIZE
    for depth in range(_SEARCH_DEPTH + 1):
        low, central = probe(corners, owners)
        np.minimum.at(seen, owners, central)
        loose = low < (seen - slack * np.abs(seen))[owners]
        if budget < 0:  # from here on, only the sign is worth more work
            loose &= (low <= 0) & (seen[owners] > 0) & (low < central / 2)
        budget -= 2 * int(loose.sum()) + _SEARCH_SIZE // 60
        loose &= budget >= -reserve and depth < _SEARCH_DEPTH
        np.minimum.at(bounds, owners[~loose], low[~loose])
        if not loose.any():
            break
        corners, owners = halve(corners[..., loose]), np.tile(owners[loose], 2)
    return bounds


def _central_values(entries: Sequence[Expression], corners: Floats) -> Floats:
    """The entries (entries, n) at the simplices' centres, kept finite."""
    values = [
        np.broadcast_to(x, corners.shape[-1]) for x in evaluate(entries, corners.mean(axis=1))
    ]
    return np.clip(np.nan_to_num(values, nan=-HUGE), -HUGE, HUGE)


def _enclosures(entries: Sequence[Expression], corners: Floats) -> tuple[Floats, Floats, Flags]:
    """Lower and upper bounds (entries, n), kept finite, and where (n,) an entry may jump.

    A blind callable has only its central value to offer.
    """
    low, high, jumps = [], [], np.zeros(corners.shape[-1], dtype=bool)
    for entry, found in zip(entries, enclose_all(tuple(entries), corners), strict=True):
        ends = [_central_values([entry], corners)[0]] * 2 if entry.is_blind else found[:2]
        low.append(ends[0])
        high.append(ends[1])
        jumps |= found.jumps
    return np.clip(low, -HUGE, HUGE), np.clip(high, -HUGE, HUGE), jumps


def sum_probe(entries: Sequence[Expression], factors: Floats) -> Probe:
    """Probes factors . entries, with `factors` (entries, n) by simplex."""

    def probe(corners: Floats, owners: Integers) -> tuple[Floats, Floats]:
        (low, high, _), chosen = _enclosures(entries, corners), factors[:, owners]
        return dot(chosen, np.where(chosen > 0, low, high)), dot(
            chosen, _central_values(entries, corners)
        )

    return probe


class Diffusion:
    """A on n simplices, measured against `central` (n, d, d), its values at their centres."""

    def __init__(self, field: Field, corners: Floats) -> None:
        self._field, self._dimension = field, corners.shape[1] - 1
        values = field(corners.mean(axis=1, keepdims=True)).reshape(len(field.entries), -1)
        self.central = self._matrices(np.broadcast_to(values, (len(values), corners.shape[-1])))
        if field.factors:
            self._given, self._centres = Diffusion(field.factors[0], corners), corners.mean(axis=1)
        elif field.shape:
            self._whitening = np.linalg.inv(np.linalg.cholesky(self.central))

    def _matrices(self, entries: Floats) -> Floats:
        if len(entries) == 1:
            return entries[0, :, None, None] * np.eye(self._dimension)
        return entries.T.reshape(-1, self._dimension, self._dimension)

    def least_eigenvalues(self) -> Floats:
        """Those (n,) of `central`."""
        return (
            np.linalg.eigvalsh(self.central)[:, 0] if self._field.shape else self.central[:, 0, 0]
        )

    def probe(self, corners: Floats, owners: Integers) -> tuple[Floats, Floats]:
        """A t with A >= t * central on each piece, and the largest such t at its centre."""
        if self._field.factors:
            (shares, central), maps = self._given.probe(corners, owners), self._field.factors[1]
            strained = self._strained(maps, maps.hull(corners), owners)
            central = central * self._strained(
                maps, maps.at(corners.mean(axis=1, keepdims=True)), owners
            )
            return np.where(shares > 0, shares * strained, shares), central
        shares, central, jumps = self._shares(self._field.entries, corners, owners)
        tests = comparisons(self._field.entries) if jumps.any() else []
        if 0 < len(tests) <= _MAX_TESTS:  # across a jump, the entries do not vary independently
            each = [
                self._shares(entries, corners[..., jumps], owners[jumps])[0]
                for entries in branches(self._field.entries, tests)
            ]
            shares[jumps] = np.maximum(shares[jumps], np.min(each, axis=0))
        return shares, central

    def _strained(self, maps: Family, hull: Floats, owners: Integers) -> Floats:
        """What is left of a constant A, pulled back by any J in the `hull` (d^2, h, n).

        With B = A^-1/2 J J(centre)^-1 A^1/2, that is det(B) / |B|^2. The norm is convex, and the
        least singular value is at least the least eigenvalue of the symmetric part, which is
        concave.
        """
        d, root = self._dimension, np.linalg.cholesky(self._given.central[owners])
        central = maps.at(self._centres[:, owners]).T.reshape(-1, d, d)
        strains = np.linalg.inv(root) @ np.moveaxis(hull, 0, -1).reshape(*hull.shape[1:], d, d)
        strains = strains @ np.linalg.solve(central, root)
        least = np.linalg.eigvalsh(strains + strains.mT)[..., 0].min(axis=0) / 2
        most = np.sqrt(np.linalg.eigvalsh(strains @ strains.mT)[..., -1].max(axis=0))
        return np.maximum(least, 0) ** (d - 1) / most

    def _shares(
        self, entries: Sequence[Expression], corners: Floats, owners: Integers
    ) -> tuple[Floats, Floats, Flags]:
        """Weyl's inequality on enclosures."""
        (low, high, jumps), central = (
            _enclosures(entries, corners),
            _central_values(entries, corners),
        )
        if not self._field.shape:
            return (
                low[0] / self.central[owners, 0, 0],
                central[0] / self.central[owners, 0, 0],
                jumps,
            )
        whitening = self._whitening[owners]

        def spectrum(values: Floats, factor: Floats = whitening) -> Floats:
            return np.linalg.eigvalsh(factor @ self._matrices(values) @ factor.mT).astype(float)

        def spread(least: Floats, most: Floats) -> Floats:
            return spectrum((most - least) / 2, np.abs(whitening))[:, -1]

        # A is least where its diagonal is, so only the other entries need the inequality.
        lowest = np.where(np.eye(self._dimension).reshape(-1, 1), low, high)
        at_centres = spectrum(central)[:, 0]
        shares = spectrum((low + lowest) / 2)[:, 0] - spread(low, lowest)
        # Where A has no jump, the mean value theorem does better on a tensor that turns.
        if len(loose := np.flatnonzero(~jumps & (shares < (1 - _SLACK) * at_centres))):
            sloped, pieces, whitening = at_centres[loose], corners[..., loose], whitening[loose]
            for axis, along in enumerate(pieces):
                least, most, _ = _enclosures([derivative(x, axis) for x in entries], pieces)
                steepest = np.abs(spectrum((least + most) / 2, whitening)).max(axis=1)
                reach = np.abs(along - along.mean(axis=0)).max(axis=0)
                sloped = sloped - (steepest + spread(least, most)) * reach
            shares[loose] = np.maximum(shares[loose], sloped)
        return shares, at_centres, jumps
