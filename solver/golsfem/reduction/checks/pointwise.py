"""Check the offset, the revolution and the pull-back of curved cells.

Each leaves the integrand of gamma0 as it is, point by point. So a few simplices of each label do.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from golsfem.arrays import Floats, Integers, by_label, dot
from golsfem.data_bounds.balls import sampled
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import CheckError
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import Dirichlet
from golsfem.problem.system import Coefficients
from golsfem.reduction.checks.weak_form import (
    Jet,
    Quadratic,
    cell_terms,
    facet_terms,
    parts_of,
    regions_of,
    weighted,
)
from golsfem.reduction.stage import Stage

# The identity holds at every point, so a low rule on a few simplices of each label is enough.
_RULE = 2
_MOST_SIMPLICES = 100
# No quadrature error enters, so only rounding may part the two sums: by this share of their terms.
_TOLERANCE = 1e-9
# Data that lose digits themselves may add this many times their own relative noise.
_NOISE_SAFETY = 100
# A facet this close to the axis, over the size of the section, lies on it.
_ON_AXIS = 1e-11
# This keeps terms that vanish or underflow from dividing by zero, or from failing the check.
_TINY = 1e-300


def check_pointwise(before: Stage, after: Stage) -> None:
    """The systems `after` the offset, the revolution and the pull-back must be the given ones.

    That reaches further back than `before`, which is therefore not used.
    """
    if after.systems is not after.given:
        _Comparison(after).run()


class _Comparison:
    """A stage's given systems against its present ones, on two meshes with the same cells.

    The user's u is the offset plus the plain potential.
    """

    def __init__(self, stage: Stage) -> None:
        self._labelled = stage.labelled_mesh
        self._given = stage.given
        self._true = stage.true_shape
        self._plain = stage.systems
        self._offset = stage.offset
        mesh = stage.mesh
        self._functions = [
            Quadratic(mesh.points.mean(axis=0), mesh.extent, seed) for seed in (0, 1)
        ]

    def run(self) -> None:
        """Raise `CheckError` where the two disagree."""
        mesh = self._true.mesh
        for label, cells in _some(mesh.regions):
            self._on_cells(label, cells)
        for label, facets in _some(mesh.boundary.parts):
            self._on_facets(label, facets)

    def _on_cells(self, label: int, cells: Integers) -> None:
        mesh = self._true.mesh
        sites, points, jacobians, weights = self._true.on_cells(cells, _RULE)
        given = regions_of(self._given, self._labelled.regions[cells[0]])
        plain = regions_of(self._plain, label)
        w = self._functions[0](points)
        v = self._functions[1](points)
        points = mesh.with_origins(points, cells)
        before = cell_terms(given, points, w._replace(value=w.value + self._offset), v) * weights
        pulled = (Jet(jet.value, dot(jacobians, jet.gradient[:, None])) for jet in (w, v))
        after = weighted(cell_terms(plain, sites, *pulled), plain[0].geometry.weight, sites)
        after = after * simplex_rule(mesh.dimension, _RULE).weights[:, None] * mesh.volumes[cells]
        self._compare(before, after, given, points, cells)

    def _on_facets(self, label: int, facets: Integers) -> None:
        mesh = self._true.mesh
        cells = mesh.boundary.cells[facets]
        sites, points, _, weights = self._true.on_facets(cells, mesh.boundary.sides[facets], _RULE)
        given = parts_of(self._given, self._labelled.boundary.parts[facets[0]])
        plain = parts_of(self._plain, label)
        if self._true.is_axisymmetric and np.abs(points[0]).max() <= _ON_AXIS * mesh.extent:
            return  # the axis has no condition
        values = [function(points).value for function in self._functions]
        # The offset's terms on the two sides of a joint cancel only in their sum.
        offset = 0.0 if given[0].is_linked else self._offset
        raised = [values[0] + offset, values[1]]
        before = facet_terms(given, points, raised, raised) * weights
        weight = self._plain[0].weight(mesh, cells[0])
        after = weighted(facet_terms(plain, sites, values, values), weight, sites)
        rule = simplex_rule(mesh.dimension - 1, _RULE)
        after = after * rule.weights[:, None] * mesh.boundary_areas[facets]
        # The known part is the first term, and holds the offset's.
        compared = slice(1 if given[0].is_linked and self._offset else 0, None)
        self._compare(before[compared], after[compared], given, points, cells)
        for old, new, shift in zip(given, plain, (self._offset, 0.0), strict=True):
            if type(old) is not type(new) or old.terminal != new.terminal:
                raise CheckError(f"a condition has changed its kind near {mesh.place(cells[0])}")
            if isinstance(old, Dirichlet):
                old_values, new_values, shifts, _ = np.broadcast_arrays(
                    old.value(points), new.fields.value(sites), shift, weights
                )
                after = np.array([new_values, shifts])
                self._compare(np.array([old_values]), after, given, points, cells)

    def _compare(
        self,
        before: Floats,
        after: Floats,
        given: Sequence[Coefficients | Condition],
        points: Floats,
        cells: Integers,
    ) -> None:
        """The terms (k, q, m) `before` and `after` must have the same sums over k."""
        defects = np.abs(before.sum(axis=0) - after.sum(axis=0)).max(axis=0)
        sizes = (np.abs(before).sum(axis=0) + np.abs(after).sum(axis=0)).max(axis=0)
        allowed = _TOLERANCE * sizes
        if (defects > allowed).any():  # the data's own rounding may explain it
            corners = points[:, :2]
            balls = [sampled(field, corners) for data in given for field in data.fields if field]
            relative_noise = sum(ball.radius / (ball.size + _TINY) for ball in balls)
            allowed = allowed + _NOISE_SAFETY * sizes * relative_noise
        is_wrong = defects > allowed + _TINY
        if is_wrong.any():
            raise CheckError(
                "the problem on straight cells is not the one that was given, near "
                + self._true.mesh.place(cells[is_wrong.argmax()])
            )


def _some(labels: Integers) -> Iterator[tuple[int, Integers]]:
    """Each label, with an even choice of the simplices that have it."""
    for label, members in by_label(labels):
        yield label, members[:: len(members) // _MOST_SIMPLICES + 1]
