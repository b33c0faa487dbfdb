"""The allowance for rounding: of the user's decimals, of the coordinates, and of the arithmetic."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, by_label, sum_by
from golsfem.energy.norm import EnergyNorm
from golsfem.goal import deviation
from golsfem.goal.integrals import Integrals
from golsfem.goal.majorant import DualNorm, ResidualBounds
from golsfem.guards.balls import Ball, sampled_together
from golsfem.mesh.insertion import holding
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets
from golsfem.problem.fields import sharing_labels
from golsfem.problem.system import NOTHING, Coefficients, Condition, FirstOrderSystem

# The relative error of a term of gamma0, and the factor on the error of a datum.
ARITHMETIC = 32 * EPSILON
_SAFETY = 4.0


class Noise:
    """The size and the rounding error of each datum, on each initial cell and facet.

    `held` (2, M) is that of each side's Dirichlet values at the nodes of each cell.
    """

    def __init__(self, norm: EnergyNorm, systems: Sequence[FirstOrderSystem]) -> None:
        self._norm, mesh, boundary = norm, norm.mesh, norm.mesh.boundary
        cells = _measure([system.regions for system in systems], mesh.regions, mesh.cell_sites)
        facets = _measure(
            [system.boundary for system in systems],
            boundary.parts,
            lambda members: mesh.facet_sites(boundary.cells[members], boundary.sides[members]),
        )
        # Rounded coordinates strain each cell, which changes every term that has a gradient.
        directed = [0, 1, 2, 5]
        cells[:, directed, 1] += 3 * mesh.blur * cells[:, directed, 0]
        self._cells = cells
        self._facets = norm.shared(np.maximum, facets.T).T
        self._least = norm.floors.least * norm.shares
        self.distortion = float((cells[0, 0, 1] / cells[0, 0, 0] * norm.floors.anisotropy).max())

        self.held = np.zeros((2, mesh.cell_count))
        for row, system, noise in zip(self.held, systems, facets[:, 0, 1], strict=True):
            row[:] = _dirichlet_noise(mesh, system, noise)[mesh.corners].max(axis=0)
        self._shifts = systems[1].shifts
        self._steepness, self._heaviest = mesh.steepness(), systems[0].heaviest(mesh)

    def allowance(self, integrals: Integrals, negligible: Floats) -> tuple[float, Floats]:
        """The change in gamma0, and in the dual norms (2,) of the two residuals.

        A quick estimate of those will do if it is `negligible` (2,).
        """
        mesh, initial, roots = integrals.mesh, self._norm.mesh, integrals.mesh.forest.roots

        def pooled(values: Floats) -> Floats:
            return sum_by(roots, values, initial.cell_count)

        sizes = np.sqrt([[pooled(x) / initial.volumes for x in side] for side in integrals.sizes])
        found = deviation.on_cells(
            self._cells,
            [Ball(*x) for x in zip(sizes[:, 0], self.held, strict=True)],
            [Ball(*x) for x in zip(sizes[:, 1], self.held * self._steepness, strict=True)],
        )
        owners, areas = roots[mesh.boundary.cells], mesh.boundary_areas
        on_facets, mismatch = deviation.on_facets(
            self._facets[..., self._norm.root_facets(mesh)],
            [
                Ball(np.sqrt(x / areas), y[owners])
                for x, y in zip(integrals.facet_sizes, self.held, strict=True)
            ],
        )
        volumes, areas = initial.volumes * self._heaviest, areas * self._heaviest[owners]
        output = found.output @ volumes + on_facets @ areas
        output += initial.blur @ np.abs(pooled(integrals.cell_terms.sum(axis=0)))
        output += initial.blur[owners] @ np.abs(integrals.facet_terms.sum(axis=0))
        for side, position, lever in self._shifts:
            cells = holding(mesh, position)[0]
            slopes = np.sqrt(integrals.sizes[side, 1, cells] / mesh.volumes[cells])
            output += _SAFETY * lever * max(slopes.max(), sizes[side, 1, roots[cells]].max())
        transfer = self._norm.transfer[self._norm.root_facets(mesh)]
        response = self._norm.network.landscape * self._heaviest
        squares = (
            found.conduction + found.constitutive
        ) ** 2 / self._least + response * found.balance**2
        reach = response[owners] * (initial.boundary_areas.sum() / initial.volumes.sum())
        squares = squares @ volumes + mismatch**2 @ (areas * reach / (1 + reach * transfer))
        quick = np.sqrt(squares)
        if (quick <= negligible).all() or not np.isfinite(quick).all():
            return float(output), quick
        # The response to a unit source overrates the data of tiny cells, as near a point.
        roots_of_facets = self._norm.root_facets(mesh)
        facet_count = len(initial.boundary.parts)
        on_facets = np.array([
            [
                np.sqrt(sum_by(roots_of_facets, side**2 * areas, facet_count)),
                sum_by(roots_of_facets, side * areas, facet_count),
            ]
            for side in mismatch
        ])  # fmt: skip
        bounds = ResidualBounds(
            (found.conduction + found.constitutive) * np.sqrt(volumes / self._least),
            found.balance[:, None] * np.array([np.sqrt(volumes * self._heaviest), volumes]),
            on_facets,
        )
        majorant = self._dual.of_bounds(bounds)
        return float(output), np.minimum(quick, [majorant(1, 0), majorant(0, 1)])

    @cached_property
    def _dual(self) -> DualNorm:
        return DualNorm(self._norm, self._norm.mesh)


def _dirichlet_noise(mesh: Mesh, system: FirstOrderSystem, noise: Floats) -> Floats:
    """At each node (N,): the `noise` (B,) of its Dirichlet facets, and their disagreement."""
    largest, highest, lowest = np.zeros(mesh.node_count), *np.full((2, mesh.node_count), -np.inf)
    for part, members in by_label(mesh.boundary.parts, system.facets(mesh, "dirichlet")):
        cells, sides = mesh.boundary.cells[members], mesh.boundary.sides[members]
        nodes = mesh.corners[local_facets(mesh.dimension)[sides].T, cells]
        values = (system.boundary[part].dirichlet or NOTHING)(mesh.facet_sites(cells, sides))
        for target, found in ((largest, noise[members]), (highest, values), (lowest, -values)):
            np.maximum.at(target, nodes, np.broadcast_to(found, nodes.shape))
    return largest + _SAFETY * np.maximum(highest + lowest, 0)


def _measure(
    sides: Sequence[Sequence[Coefficients | Condition]],
    labels: Integers,
    corners_of: Callable[[Integers], Floats],
) -> Floats:
    """(side, datum, size or error, n) on n simplices with `labels`, from the data by label."""
    found = np.zeros((2, len(sides[0][0].fields), 2, len(labels)))
    members = dict(by_label(labels))
    by_label_and_side = {label: [side[label].fields for side in sides] for label in members}
    for fields, group in sharing_labels(
        {label: sum(both, ()) for label, both in by_label_and_side.items()}
    ):
        simplices = np.concatenate([members[label] for label in group])
        balls = dict(zip(fields, sampled_together(fields, corners_of(simplices)), strict=True))
        start = 0
        for label in group:
            own = slice(start, start + len(members[label]))
            start = own.stop
            for side, data in enumerate(by_label_and_side[label]):
                for datum, field in enumerate(data):
                    if field and (ball := balls.get(field)):
                        found[side, datum][:, members[label]] = ball.size[own], ball.slack[own]
    found[:, :, 1] = _SAFETY * found[:, :, 1] + ARITHMETIC * found[:, :, 0]
    return found
