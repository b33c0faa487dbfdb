"""Points on the curves and surfaces of Gmsh's model."""

from typing import Any

import numpy as np

from golsfem.arrays import EPSILON, Flags, Floats, Integers, by_label

_STEPS = 12


class Drawing:
    """The geometry in `model`. Each method takes one entity's tag (n,) for each row."""

    def __init__(self, model: Any, dimension: int) -> None:
        self.model, self.dimension = model, dimension
        self._curved = {
            kind: [tag for _, tag in model.getEntities(kind) if self._bends(kind, tag)]
            for kind in range(1, dimension)
        }

    def is_curved(self, kind: int, tags: Integers) -> Flags:
        """Which of the curves (`kind` 1) or surfaces (2) are curved."""
        return np.isin(tags, self._curved.get(kind, []))

    def _bends(self, kind: int, tag: int) -> bool:
        name = self.model.getType(kind, tag)
        if name in ("Line", "Plane") or name.startswith(("Discrete", "Partition")):
            return False
        if not len(self.model.mesh.getElementTypes(kind, tag)):
            return False
        low, high = self.model.getParametrizationBounds(kind, tag)
        shares = np.arange(1, 200)[:, None] * np.sqrt([2.0, 3.0])[:kind] % 1
        points = self.model.getValue(kind, tag, (low + shares * (high - low)).ravel())
        points = points.reshape(-1, 3)
        extents = np.linalg.svd(points - points[0], compute_uv=False)
        return bool(extents[kind] > 1e-13 * extents[0] + 100 * EPSILON * np.abs(points).max())

    def values(self, tags: Integers, parameters: Floats) -> Floats:
        """The points (n, q, 3) at `parameters` (n, q, kind)."""
        return self._ask(self.model.getValue, tags, parameters, parameters.shape[2], 3)

    def tangents(self, tags: Integers, parameters: Floats) -> Floats:
        """The derivatives (n, q, kind, 3) at `parameters` (n, q, kind)."""
        kind = parameters.shape[2]
        found = self._ask(self.model.getDerivative, tags, parameters, kind, 3 * kind)
        return found.reshape(*parameters.shape, 3)

    def search(self, kind: int, tags: Integers, points: Floats) -> Floats:
        """Gmsh's parameters (n, q, kind) of the points nearest to `points` (n, q, 3). Slow."""
        return self._ask(lambda *x: self.model.getClosestPoint(*x)[1], tags, points, kind, kind)

    def nearest(self, tags: Integers, points: Floats, guesses: Floats) -> tuple[Floats, Floats]:
        """The points nearest to `points` (n, q, 3), and their parameters like `guesses`.

        Gmsh's own search is slow and, in its built-in kernel, rough. So it only restarts the
        Gauss-Newton steps where those fail, as they may beside a pole.
        """
        kind = guesses.shape[2]
        owners, wanted = np.repeat(tags, points.shape[1]), points.reshape(-1, 1, 3)
        found, parameters, lost = self._descend(owners, wanted, guesses.reshape(-1, 1, kind))
        if len(lost):
            starts = self.search(kind, owners[lost], wanted[lost])
            again, others, _ = self._descend(owners[lost], wanted[lost], starts)
            better = (_lengths(again - wanted[lost]) < _lengths((found - wanted)[lost]))[:, 0]
            found[lost[better]], parameters[lost[better]] = again[better], others[better]
        return found.reshape(points.shape), parameters.reshape(guesses.shape)

    def _descend(
        self, tags: Integers, points: Floats, guesses: Floats
    ) -> tuple[Floats, Floats, Integers]:
        """Nearest points (n, 1, 3), their parameters, and the rows that did not converge."""
        parameters, kind = guesses.copy(), guesses.shape[2]
        found, rows = self.values(tags, parameters), np.arange(len(tags))
        noise, damping = 4 * EPSILON * np.abs(points).max(initial=0), np.ones(len(tags))
        for _ in range(_STEPS):
            tangents, misses = self.tangents(tags[rows], parameters[rows]), (points - found)[rows]
            metric = tangents @ tangents.mT
            metric += np.eye(kind) * (1e-14 * metric.max(axis=(2, 3), keepdims=True) + 1e-100)
            steps = np.linalg.solve(metric, tangents @ misses[..., None])
            moves, distances = _lengths((tangents.mT @ steps)[..., 0]), _lengths(misses)
            going = (moves > 1e-6 * distances + noise)[:, 0]
            if not len(rows := rows[going]):
                break
            trial = parameters[rows] + damping[rows, None, None] * steps[going, ..., 0]
            reached = self.values(tags[rows], trial)
            closer = (_lengths(points[rows] - reached) <= distances[going] + noise)[:, 0]
            parameters[rows[closer]], found[rows[closer]] = trial[closer], reached[closer]
            damping[rows] = np.where(closer, np.minimum(2 * damping[rows], 1), damping[rows] / 3)
        return found, parameters, rows

    @staticmethod
    def _ask(method: Any, tags: Integers, given: Floats, kind: int, width: int) -> Floats:
        found = np.zeros((*given.shape[:2], width))
        for tag, rows in by_label(tags) if given.size else ():
            found[rows] = method(kind, tag, given[rows].ravel()).reshape(len(rows), -1, width)
        return found


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt((vectors**2).sum(axis=-1))
