"""Bound what under-resolved data could add to gamma0 and to the residuals.

Each datum is a smooth function plus a non-smooth remainder of known height, which quadrature may
miss altogether. docs/theory/allowances.md derives the bounds.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers
from golsfem.bound.allowances import deviation
from golsfem.bound.integrals import SQUARES, Integrals
from golsfem.bound.majorant import ResidualBounds
from golsfem.bound.premises import Premises
from golsfem.bound.verdict import Verdict
from golsfem.data_bounds.balls import Ball
from golsfem.data_bounds.enclosures import Enclosures
from golsfem.data_bounds.resolution import (
    UnderResolved,
    under_resolved_cells,
    under_resolved_facets,
)
from golsfem.errors import place
from golsfem.problem.boundary import BoundaryData, Condition
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, RegionData

# The slope of a boundary function's extension into a cell, over its slope on the boundary.
_EXTENSION = {2: 4.0, 3: 60.0}


class _Layer(NamedTuple):
    """The core or the sliver of n simplices, with the ball of each datum there.

    It holds at most the `share` (n,) of the squared norm of any potential.
    """

    is_sliver: bool
    share: Floats
    enclosures: Enclosures
    ball: Callable[[Field], Ball]


class NonsmoothRemainders:
    """What the remainders may change: the `output` (M,) in gamma0, and the `residuals`.

    `cells` (M,) flags where they are. `slivers` is the part of the output that no refinement
    removes. The `verdict` names a datum that has no bound.
    """

    def __init__(self, premises: Premises, integrals: Integrals, degree: int) -> None:
        """`degree` is that of the potentials in the `integrals`."""
        self._norm = premises.form.norm
        self._systems = systems = premises.systems
        self._integrals = integrals
        self._degree = degree
        self._mesh = mesh = integrals.mesh
        self._weights = systems[0].measure.largest_weights(mesh)
        self._found: list[tuple[UnderResolved, Integers]] = []
        self.output = np.zeros(mesh.cell_count)
        self.residuals = ResidualBounds.zero(mesh)
        self.cells = np.zeros(mesh.cell_count, dtype=bool)
        self.slivers = 0.0
        self.verdict = Verdict()

        suspects = premises.suspects.on(mesh)
        on_boundary = list(under_resolved_facets(mesh, systems, suspects))
        self._defects = self._dirichlet_defects(on_boundary)
        has_defect = self._defects.max(axis=0) > 0
        if has_defect.any():
            on_boundary = list(under_resolved_facets(mesh, systems, suspects, has_defect))
        for facets in on_boundary:
            self._add_facets(facets)
        for cells in under_resolved_cells(mesh, systems, suspects, has_defect):
            self._add_cells(cells)

    def culprit(self, indicators: Floats) -> tuple[str, str]:
        """The key and the place of the datum at the largest of the `indicators` (M,), if any."""
        candidates = [(-np.inf, "", "")]
        for found, cells in self._found:
            worst = indicators[cells].argmax()
            for field in filter(None, (*found.fields, found.diffusion)):
                dips = field is found.diffusion and found.dips[worst]
                if not field.has_pole and (found.whole.nonsmooth(field)[worst] or dips):
                    near = self._place(found, worst)
                    candidates.append((indicators[cells[worst]], field.key, near))
        _, key, near = max(candidates)
        return key, near

    def _place(self, found: UnderResolved, index: np.intp) -> str:
        return place(found.whole.corners[: self._mesh.dimension, :, index].mean(axis=1))

    def _doubt(self, found: UnderResolved, field: Field, flags: Flags, cause: str) -> str:
        near = self._place(found, flags.argmax())
        return f"{field.key or 'a term of the output'} {cause} near {near}"

    def _note_unbounded(self, found: UnderResolved, field: Field, is_unbounded: Flags) -> None:
        """Withdraw the guarantee. Samples will do for an estimate at a mild pole in a point."""
        if not is_unbounded.any():
            return
        is_grave = is_unbounded & ~found.is_pointlike(self._mesh)
        is_grave[is_unbounded] |= ~found.whole.subset(is_unbounded).grows_mildly(field)
        flags = is_grave if is_grave.any() else is_unbounded
        doubt = self._doubt(found, field, flags, "may be unbounded")
        self.verdict |= Verdict(doubt, doubt if is_grave.any() else "")

    def _dirichlet_defects(self, on_boundary: list[UnderResolved]) -> Floats:
        """Bounds (2, M) of what has to be added to the potentials to meet the Dirichlet data."""
        mesh = self._mesh
        at_nodes = np.zeros((2, mesh.node_count))
        for found in on_boundary:
            nodes = mesh.facets.nodes[:, mesh.boundary.facets[found.members]]
            for side, system in enumerate(self._systems):
                if (value := system.boundary[found.label].fields.value) in found.fields:
                    defects = np.broadcast_to(self._defects_on_facets(found, value), nodes.shape)
                    np.maximum.at(at_nodes[side], nodes, defects)
        if not at_nodes.any():
            return np.zeros((2, mesh.cell_count))
        # A defect vanishes at the nodes, so it reaches only cells with an edge on such a facet.
        second_largest = np.sort(at_nodes[:, mesh.corners], axis=1)[:, -2]
        return _EXTENSION[mesh.dimension] * second_largest

    def _defects_on_facets(self, found: UnderResolved, value: Field) -> Floats:
        """V (n,): a bound of what the lifting misses of a `value`, and of its slope times h."""
        height = found.core.ball(value, found.core.nonsmooth(value)).radius
        steepness = found.core.steepness(value)
        if found.thickness.any():
            sliver = np.sqrt(self._mesh.dimension * found.thickness)
            steepness = steepness + np.where(sliver > 0, found.whole.steepness(value), 0) * sliver
        is_infinite = np.isinf(steepness)
        if (is_extended := is_infinite & ~found.is_pointlike(self._mesh)).any():
            doubt = self._doubt(found, value, is_extended, "may have an infinite slope")
            self.verdict |= Verdict(doubt)
        # Markov's inequality and the Lebesgue constant bound the interpolant of the remainder.
        return self._degree**3 * height + np.where(is_infinite, 0, steepness)

    def _layers(
        self,
        found: UnderResolved,
        sides: Sequence[Coefficients | Condition],
        dips: Flags | None = None,
    ) -> Iterator[_Layer]:
        """The core, and the sliver if there is one. Where A `dips` (n,), all of it is remainder."""
        fields = {field for side in sides for field in side.fields}
        zeros = np.zeros(len(found.members))

        def balls(enclosures: Enclosures, radii: dict[Field, Floats]) -> Callable[[Field], Ball]:
            table = {field: enclosures.ball(field, radii.get(field, zeros)) for field in fields}
            return table.__getitem__

        # Quadrature saw the datum, and not the smooth function, so the distance counts twice.
        radii = {field: 2 * found.core.nonsmooth(field) for field in found.fields}
        for field, radius in radii.items():
            self._note_unbounded(found, field, np.isinf(radius))
        if dips is not None and dips.any() and (diffusion := found.diffusion):
            spread = 2 * found.core.spread(diffusion)
            radii[diffusion] = np.where(dips, spread, radii.get(diffusion, 0))
        yield _Layer(False, np.ones(len(found.members)), found.core, balls(found.core, radii))

        if found.thickness.any():
            whole = found.whole
            rank = whole.corners.shape[1] - 1
            degree = self._degree + self._systems[0].measure.degree
            # The trace inequality of Warburton and Hesthaven, with 1.001 >= 1 / (1 - thickness).
            share = (degree + 1) * (degree + rank) * 1.001 * found.thickness
            radii = {
                field: whole.spread(field) * (whole.nonsmooth(field) > 0) for field in found.fields
            }
            yield _Layer(True, share, whole, balls(whole, radii))

    def _add_output(self, cells: Integers, amounts: Floats, layer: _Layer) -> None:
        np.add.at(self.output, cells, amounts)
        self.cells[cells] = True
        if layer.is_sliver:
            self.slivers += float(amounts.sum())

    def _add_facets(self, found: UnderResolved) -> None:
        mesh = self._mesh
        members = found.members
        cells = mesh.boundary.cells[members]
        self._found.append((found, cells))
        sides = [system.boundary[found.label] for system in self._systems]
        sizes = np.sqrt(self._integrals.trace_squares[:, members] / mesh.boundary_areas[members])
        values = list(map(Ball, sizes, self._defects[:, cells]))
        areas = mesh.boundary_areas[members] * self._weights[cells]
        for layer in self._layers(found, sides):
            data = [BoundaryData(*map(layer.ball, side.fields)) for side in sides]
            change = deviation.on_facets(data, values)
            self._add_output(cells, change.output * layer.share * areas, layer)
            self.residuals.mismatch_l2[:, members] += change.mismatch * np.sqrt(layer.share * areas)
            self.residuals.mismatch_l1[:, members] += change.mismatch * layer.share * areas

    def _add_cells(self, found: UnderResolved) -> None:
        mesh = self._mesh
        integrals = self._integrals
        lower = self._norm.lower
        cells = found.members
        self._found.append((found, cells))
        roots = mesh.forest.roots[cells]
        sides = [system.regions[found.label] for system in self._systems]
        value_sizes = np.sqrt(integrals.potential_squares[:, cells] / mesh.volumes[cells])
        slope_sizes = np.sqrt(integrals.gradient_squares[:, cells] / mesh.volumes[cells])
        slope_defects = self._defects[:, cells] * mesh.steepness(cells)
        values = list(map(Ball, value_sizes, self._defects[:, cells]))
        slopes = list(map(Ball, slope_sizes, slope_defects))
        weights = self._weights[cells]
        volumes = mesh.volumes[cells] * weights

        layers = list(self._layers(found, sides, found.dips & ~lower.vanishes[roots]))
        # The root mean squares of the computed A^-1/2 R, and of that R without A grad w.
        computed = np.sqrt(np.abs(integrals.constitutive[SQUARES, cells]) / volumes)
        largest = layers[0].ball(sides[0].diffusion).size
        flux = np.sqrt(largest) * computed + largest * slope_sizes
        for layer in layers:
            data = [RegionData(*map(layer.ball, side.fields)) for side in sides]
            change = deviation.on_cells(data, values, slopes)
            diffusion = data[0].diffusion
            share_of_central, least_central = layer.enclosures.shares(sides[0].diffusion)
            least = np.maximum(share_of_central * least_central, lower.least_diffusion[roots])
            # R changes, and so does the A^-1/2 with which it is measured.
            strain = diffusion.radius / least
            together = (change.conduction + change.constitutive) / np.sqrt(least)
            together += computed * strain / (1 + np.sqrt(1 + strain))
            # Under a high contrast it is better to bound the two parts of R apart.
            apart = (flux + change.constitutive) / np.sqrt(least)
            apart += np.sqrt(diffusion.size) * (slope_sizes + slope_defects)
            share = layer.share
            self._add_output(cells, change.output * share * volumes, layer)
            residuals = self.residuals
            residuals.constitutive[:, cells] += np.minimum(together, apart) * np.sqrt(
                share * volumes
            )
            residuals.balance_l2[:, cells] += change.balance * np.sqrt(share * volumes * weights)
            residuals.balance_l1[:, cells] += change.balance * share * volumes
