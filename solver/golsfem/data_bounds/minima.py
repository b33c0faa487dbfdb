"""Lower bounds of data on simplices."""

from collections.abc import Callable, Sequence

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, cofactors, dot, squared_norms
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import enclose_all
from golsfem.expressions.rewriting import branches, comparisons
from golsfem.expressions.tree import Expression, Family, evaluate
from golsfem.mesh.curved.folds import determinant_coefficients
from golsfem.mesh.pieces import halve
from golsfem.problem.fields import Field

# Stands for infinity, so that the product of two bounds stays finite.
HUGE = 1e100
# To bound its cost, a search may spend this many pieces, and halve a simplex this often.
_SEARCH_PIECES = 6000
_SEARCH_DEPTH = 30
# A round takes time however few pieces it has, so it is charged this many more.
_PIECES_PER_ROUND = _SEARCH_PIECES // 60
# A lower bound this close to the least value costs the interval too little to be worth more work.
_TOLERANCE = 0.3
# A bound of a determinant that is 1 at the centre of its cell is good enough from this value on.
_GOOD_DETERMINANT = 0.3
# A tensor with n conditionals has 2^n branches, which are bounded one by one up to this n.
_MAX_TESTS = 4

# Maps pieces (d, k, n) and their simplices' numbers (n,) to lower bounds and central values.
Probe = Callable[[Floats, Integers], tuple[Floats, Floats]]


def minimise(
    probe: Probe, corners: Floats, reserve: int = 0, tolerance: float = _TOLERANCE
) -> Floats:
    """Lower bounds (n,) on simplices.

    Pieces are halved, within a budget, until their bounds are within `tolerance` of the least value
    seen. The `reserve` is a further budget, for making them positive.
    """
    count = corners.shape[-1]
    bounds = np.full(count, np.inf)
    seen = np.full(count, np.inf)
    owners = np.arange(count)
    budget = _SEARCH_PIECES
    for depth in range(_SEARCH_DEPTH + 1):
        low, central = probe(corners, owners)
        np.minimum.at(seen, owners, central)
        loose = low < (seen - tolerance * np.abs(seen))[owners]
        if budget < 0:  # from here on, only the sign is worth more work
            loose &= (low <= 0) & (seen[owners] > 0) & (low < central / 2)
        budget -= 2 * int(loose.sum()) + _PIECES_PER_ROUND
        loose &= budget >= -reserve and depth < _SEARCH_DEPTH
        np.minimum.at(bounds, owners[~loose], low[~loose])
        if not loose.any():
            break
        corners = halve(corners[..., loose])
        owners = np.tile(owners[loose], 2)
    return bounds


def _least_determinants(matrices: Floats) -> Floats:
    """Lower bounds (n,) of the determinants of polynomials with the coefficients (d, d, n, h).

    A determinant is at least that of the symmetric part, if that is definite, and the d-th root of
    the latter is concave. Only where that gives little is the determinant multiplied out.
    """
    symmetric = (matrices + matrices.swapaxes(0, 1)) / 2
    minors, determinants = cofactors(symmetric)
    is_definite = ((symmetric[0, 0] > 0) & (minors[-1, -1] > 0) & (determinants > 0)).all(axis=1)
    least = determinants.min(axis=1)
    is_poor = ~is_definite | (least < _GOOD_DETERMINANT)
    least[is_poor] = determinant_coefficients(matrices[:, :, is_poor]).min(axis=1)
    return least


def _central_values(entries: Sequence[Expression], corners: Floats) -> Floats:
    """The entries (entries, n) at the simplices' centres, kept finite."""
    at_centres = evaluate(entries, corners.mean(axis=1))
    values = [np.broadcast_to(value, corners.shape[-1]) for value in at_centres]
    return np.clip(np.nan_to_num(values, nan=-HUGE), -HUGE, HUGE)


def _enclosures(entries: Sequence[Expression], corners: Floats) -> tuple[Floats, Floats, Flags]:
    """Lower and upper bounds (entries, n), kept finite, and where (n,) an entry may jump.

    A blind callable has only its central value to offer.
    """
    low = []
    high = []
    jumps = np.zeros(corners.shape[-1], dtype=bool)
    for entry, found in zip(entries, enclose_all(tuple(entries), corners), strict=True):
        if entry.is_sampled_only:
            central = _central_values([entry], corners)[0]
            low.append(central)
            high.append(central)
        else:
            low.append(found.low)
            high.append(found.high)
        jumps |= found.jumps
    return np.clip(low, -HUGE, HUGE), np.clip(high, -HUGE, HUGE), jumps


def sum_probe(entries: Sequence[Expression], factors: Floats) -> Probe:
    """The probe of the sum factors . entries, with `factors` (entries, n) by simplex."""

    def probe(corners: Floats, owners: Integers) -> tuple[Floats, Floats]:
        low, high, _ = _enclosures(entries, corners)
        chosen = factors[:, owners]
        lower_bounds = dot(chosen, np.where(chosen > 0, low, high))
        return lower_bounds, dot(chosen, _central_values(entries, corners))

    return probe


class DiffusionBound:
    """A on n simplices, measured against `central` (n, d, d), its values at their centres."""

    def __init__(self, field: Field, corners: Floats) -> None:
        self._field = field
        self._dimension = corners.shape[1] - 1
        values = field(corners.mean(axis=1, keepdims=True)).reshape(len(field.entries), -1)
        self.central = self._matrices(np.broadcast_to(values, (len(values), corners.shape[-1])))
        if field.factors:
            self._given = DiffusionBound(field.factors[0], corners)
            self._centres = corners.mean(axis=1)
        elif field.shape:
            self._whitening = np.linalg.inv(np.linalg.cholesky(self.central))

    def _matrices(self, entries: Floats) -> Floats:
        if len(entries) == 1:
            return entries[0, :, None, None] * np.eye(self._dimension)
        return entries.T.reshape(-1, self._dimension, self._dimension)

    def least_eigenvalues(self) -> Floats:
        """The least eigenvalue (n,) of A at each centre."""
        if self._field.shape:
            return np.linalg.eigvalsh(self.central)[:, 0]
        return self.central[:, 0, 0]

    def probe(self, corners: Floats, owners: Integers) -> tuple[Floats, Floats]:
        """A t with A >= t * central on each piece, and the largest such t at its centre."""
        if self._field.factors:
            shares, central = self._given.probe(corners, owners)
            maps = self._field.factors[1]
            strained = self._strained(maps, maps.hull(corners), owners)
            central_jacobians = maps.at(corners.mean(axis=1, keepdims=True))
            central = central * self._strained(maps, central_jacobians, owners)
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
        """What is left of a constant A, pulled back by any J with the coefficients `hull`.

        With B = A^-1/2 J J(centre)^-1 A^1/2, that is det(B) / |B|^2. The norm is convex, so its
        values at the Bernstein coefficients bound it.
        """
        d = self._dimension
        root = np.linalg.cholesky(self._given.central[owners])
        central = maps.at(self._centres[:, owners]).T.reshape(-1, d, d)
        jacobians = hull.reshape(d, d, *hull.shape[1:])
        strains = np.einsum("nij,jkhn->ikhn", np.linalg.inv(root), jacobians, optimize=True)
        strains = np.einsum(
            "ijhn,njk->iknh", strains, np.linalg.solve(central, root), optimize=True
        )
        return np.maximum(_least_determinants(strains), 0) / squared_norms(strains).max(axis=1)

    def _shares(
        self, entries: Sequence[Expression], corners: Floats, owners: Integers
    ) -> tuple[Floats, Floats, Flags]:
        """Bound A / central from below by Weyl's inequality on the enclosures of A's `entries`.

        Returns the bounds (n,), the values (n,) at the pieces' centres, and where (n,) A may jump.
        """
        low, high, jumps = _enclosures(entries, corners)
        central = _central_values(entries, corners)
        if not self._field.shape:
            reference = self.central[owners, 0, 0]
            return low[0] / reference, central[0] / reference, jumps
        whitening = self._whitening[owners]
        # A is least where its diagonal is, so only the other entries need the inequality.
        is_diagonal = np.eye(self._dimension).reshape(-1, 1)
        upper = np.where(is_diagonal, low, high)
        at_centres = self._spectrum(central, whitening)[:, 0]
        at_midpoints = self._spectrum((low + upper) / 2, whitening)[:, 0]
        shares = at_midpoints - self._radius(low, upper, whitening)
        # Where A has no jump, the mean value theorem does better on a tensor that turns.
        loose = np.flatnonzero(~jumps & (shares < (1 - _TOLERANCE) * at_centres))
        if len(loose):
            sloped = self._mean_value_bound(
                entries, corners[..., loose], at_centres[loose], whitening[loose]
            )
            shares[loose] = np.maximum(shares[loose], sloped)
        return shares, at_centres, jumps

    def _mean_value_bound(
        self, entries: Sequence[Expression], pieces: Floats, at_centres: Floats, whitening: Floats
    ) -> Floats:
        """The least eigenvalues `at_centres` (n,), less what A's slopes can take off them."""
        bounds = at_centres
        for axis, coordinates in enumerate(pieces):
            low, high, _ = _enclosures([derivative(entry, axis) for entry in entries], pieces)
            steepest = np.abs(self._spectrum((low + high) / 2, whitening)).max(axis=1)
            reach = np.abs(coordinates - coordinates.mean(axis=0)).max(axis=0)
            bounds = bounds - (steepest + self._radius(low, high, whitening)) * reach
        return bounds

    def _spectrum(self, entries: Floats, whitening: Floats) -> Floats:
        """The ascending eigenvalues (n, d) of W X W^T, for X's `entries` (d^2, n)."""
        return np.linalg.eigvalsh(whitening @ self._matrices(entries) @ whitening.mT).astype(float)

    def _radius(self, low: Floats, high: Floats, whitening: Floats) -> Floats:
        """How far (n,) the spectrum moves from the midpoint's, for entries from low to high."""
        return self._spectrum((high - low) / 2, np.abs(whitening))[:, -1]
