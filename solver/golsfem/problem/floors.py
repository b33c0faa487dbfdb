"""Lower bounds of data on simplices, by interval arithmetic."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from golsfem.arrays import Floats, Integers, dot
from golsfem.expressions.calculus import derivative
from golsfem.expressions.enclosure import enclose
from golsfem.expressions.tree import Expression
from golsfem.problem.fields import Field

_SEARCH_SIZE = 100_000
_SEARCH_DEPTH = 60

# Maps pieces (d, k, n) and their simplices' numbers (n,) to lower bounds and central values.
Probe = Callable[[Floats, Integers], tuple[Floats, Floats]]


def minimise(probe: Probe, corners: Floats, share: float = 0.0) -> tuple[Floats, Floats | None]:
    """Lower bounds (n,) on simplices, and a point with a negative value if one turns up.

    Pieces are halved until their bound reaches `share` of their central value, within a budget.
    """
    bounds, owners = np.full(corners.shape[-1], np.inf), np.arange(corners.shape[-1])
    pairs = np.array(list(combinations(range(corners.shape[1]), 2)))
    budget = _SEARCH_SIZE
    for depth in range(_SEARCH_DEPTH + 1):
        low, central = probe(corners, owners)
        if (central < 0).any():
            return np.full(len(bounds), -np.inf), corners[:, :, central.argmin()].mean(axis=1)
        loose = low < share * central
        budget -= 2 * int(loose.sum())
        loose &= budget >= 0 and depth < _SEARCH_DEPTH
        np.minimum.at(bounds, owners[~loose], low[~loose])
        if not loose.any():
            break
        corners, owners = corners[..., loose], np.tile(owners[loose], 2)
        edges = corners[:, pairs[:, 0]] - corners[:, pairs[:, 1]]
        ends, columns = pairs[dot(edges, edges).argmax(axis=0)].T, np.arange(corners.shape[-1])
        halves = [corners.copy(), corners.copy()]
        for half, end in zip(halves, ends, strict=True):
            half[:, end, columns] = corners[:, ends, columns].mean(axis=1)
        corners = np.concatenate(halves, axis=-1)
    return bounds, None


def central_values(field: Field, corners: Floats) -> Floats:
    """The entries (entries, n) at the simplices' centres."""
    values = field(corners.mean(axis=1, keepdims=True)).reshape(len(field.entries), -1)
    return np.broadcast_to(values, (len(values), corners.shape[-1]))


def _enclosures(entries: Sequence[Expression], corners: Floats) -> Floats:
    """Lower bounds, upper bounds and roughness, (3, entries, n), kept finite."""
    return np.clip([enclose(entry, corners) for entry in entries], -1e100, 1e100).swapaxes(0, 1)


def sum_probe(field: Field, factors: Floats, slack: Floats) -> Probe:
    """Probes factors . field + slack, with `factors` (entries, n) and `slack` (n,) by simplex."""

    def probe(corners: Floats, owners: Integers) -> tuple[Floats, Floats]:
        (low, high, _), chosen = _enclosures(field.entries, corners), factors[:, owners]
        least = dot(chosen, np.where(chosen > 0, low, high))
        return least + slack[owners], dot(chosen, central_values(field, corners)) + slack[owners]

    return probe


class Diffusion:
    """A on n simplices, measured against `central` (n, d, d), its values at their centres."""

    def __init__(self, field: Field, corners: Floats) -> None:
        self._field, self._dimension = field, len(corners)
        self.central = self._matrices(central_values(field, corners))
        self._whitening = np.linalg.inv(np.linalg.cholesky(self.central))

    def _matrices(self, entries: Floats) -> Floats:
        if len(entries) == 1:
            return entries[0, :, None, None] * np.eye(self._dimension)
        return entries.T.reshape(-1, self._dimension, self._dimension)

    def probe(self, corners: Floats, owners: Integers) -> tuple[Floats, Floats]:
        """The largest t with A >= t * central, by Weyl's inequality on enclosures."""
        whitening = self._whitening[owners]

        def spectrum(entries: Floats, factor: Floats = whitening) -> Floats:
            return np.linalg.eigvalsh(factor @ self._matrices(entries) @ factor.mT).astype(float)

        def spread(low: Floats, high: Floats) -> Floats:
            return spectrum((high - low) / 2, np.abs(whitening))[:, -1]

        low, high, roughness = _enclosures(self._field.entries, corners)
        central = spectrum(central_values(self._field, corners))[:, 0]
        if not self._field.shape:
            return spectrum(low)[:, 0], central
        # Where A has no jump, the mean value theorem does better on a tensor that turns.
        sloped = np.where(roughness.max(axis=0) < 1e100, central, -np.inf)
        for axis, along in enumerate(corners):
            least, most, _ = _enclosures(
                [derivative(x, axis) for x in self._field.entries], corners
            )
            steepest = np.abs(spectrum((least + most) / 2)).max(axis=1) + spread(least, most)
            sloped -= steepest * np.abs(along - along.mean(axis=0)).max(axis=0)
        return np.maximum(spectrum((low + high) / 2)[:, 0] - spread(low, high), sloped), central
