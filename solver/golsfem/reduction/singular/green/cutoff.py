"""Take Phi = chi S off one side's potential, on a patch that is split into a core and a ring.

chi is 1 in the core, and falls linearly to 0 across the ring. For the other side's function t,

    a(Phi, t) = sigma t(x0) + (S A grad chi, grad t) - (A grad S . grad chi, t)
                + <chi A grad S . n, t>.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, Integers, by_label
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.calculus import derivative
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, evaluate
from golsfem.mesh.refinement.bisection import refine
from golsfem.mesh.refinement.splits import split_in_turn
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.curved.map_families import Derivatives, true_coordinates
from golsfem.reduction.curved.pull_back import PullBack
from golsfem.reduction.relabel import split
from golsfem.reduction.revolution import axis_facets
from golsfem.reduction.singular.functions import REACH, affine, inner, times, total
from golsfem.reduction.singular.green.function import Green
from golsfem.reduction.singular.green.integration import integral_and_radius
from golsfem.reduction.singular.green.patch import UniformPatch
from golsfem.reduction.singular.remainder import matrix_entries, plus

# The core reaches this share of the way to the rim. The point lies within a quarter of the way.
_CORE = 0.55
# A cell of the ring is bisected if it looks wider than this, which leaves room for more bisection.
_WIDEST = REACH / 2
# Bisection narrows the ring's cells steadily, so this limit only guards against an endless loop.
_MAX_ROUNDS = 30
# On the rim chi vanishes but for rounding. A facet with more than this at its centre lies inside.
_LEAST_CUTOFF = 1e-6


class Cutoff:
    """The `mesh` and the `systems` with Green's function taken off one `side`.

    `constant`, give or take `radius`, is the other side's load on it where that is near the pole.
    `green` is S, `cutoffs` gives chi by label, and `before` holds the systems as they were, on the
    labels of the `true` shape.
    """

    def __init__(
        self,
        true: TrueShape,
        systems: Sequence[FirstOrderSystem],
        side: int,
        uniform: UniformPatch,
        pole: Floats,
        strength: float,
    ) -> None:
        """`pole` (d,) is the true position of the point."""
        patch = uniform.patch
        rays = patch.mesh.points[patch.rims] - patch.position
        length = float(np.linalg.norm(rays, axis=2).mean())
        self.green = Green(
            pole, uniform.diffusion, strength, true.is_axisymmetric, uniform.mirror, length
        )
        self.side = side
        self._pull = PullBack(true.element_maps) if true.element_maps else None
        self.true = true
        self.cutoffs = self._split(uniform, systems)
        self.before = list(self.systems)
        loads = [self._on_region(label, cells) for label, cells in self.labels()]
        loads += self._on_mirror()
        self.constant = sum(value for value, _ in loads)
        self.radius = sum(radius for _, radius in loads)

    def _split(
        self, uniform: UniformPatch, systems: Sequence[FirstOrderSystem]
    ) -> dict[int, Expression]:
        """Split the patch into the core and the ring, and return chi by label.

        The core gets labels of its own, and so does the ring in each cell of the vertex patch.
        """
        patch = uniform.patch
        kinds = np.zeros_like(patch.mesh.regions)
        kinds[patch.cells] = 1 + np.arange(len(patch.cells))
        rays = np.array(np.broadcast_arrays(patch.node, np.unique(patch.rims)))
        # The kinds ride through the splits as labels.
        count = int(patch.mesh.regions.max()) + 1
        mesh = replace(patch.mesh, regions=patch.mesh.regions + count * kinds)
        mesh = split_in_turn(mesh, rays, np.array([1 - _CORE, _CORE]))
        core = len(patch.cells) + 1
        kinds = np.where((mesh.corners == patch.node).any(axis=0), core, mesh.regions // count)
        mesh = replace(mesh, regions=mesh.regions % count)
        mesh, kinds = self._narrow_ring(mesh, kinds, core)
        labels = split(mesh.as_initial(), kinds, np.zeros_like(mesh.boundary.parts))
        self.mesh: Mesh = labels.mesh
        self.systems = [replace(labels.apply(system), exact=None) for system in systems]
        self.true = self.true._replace(mesh=self.mesh)
        cutoffs = [ZERO]
        for cell in patch.cells.tolist():
            is_node = patch.mesh.corners[:, cell] == patch.node
            cutoffs.append(affine(patch.mesh, cell, is_node / (1 - _CORE)))
        cutoffs.append(ONE)
        return {label: cutoffs[kind] for label, (_, kind) in enumerate(labels.regions) if kind}

    def _narrow_ring(self, mesh: Mesh, kinds: Integers, core: int) -> tuple[Mesh, Integers]:
        """Bisect the ring's cells that look wide. Their `kinds` (M,) lie between 0 and `core`."""
        for _ in range(_MAX_ROUNDS):
            ring = np.flatnonzero((kinds > 0) & (kinds < core))
            corners = self.true._replace(mesh=mesh).mapped(mesh.cell_vertices(ring), ring)[1]
            wide = ring[self.green.apparent_sizes(corners) > _WIDEST]
            if not len(wide):
                break
            step = refine(mesh, np.isin(np.arange(mesh.cell_count), wide))
            mesh = step.fine
            kinds = kinds[step.parents]
        return mesh, kinds

    def labels(self) -> list[tuple[int, Integers]]:
        """Each label of the core and the ring, with its cells."""
        return list(by_label(self.mesh.regions, np.isin(self.mesh.regions, list(self.cutoffs))))

    def _fields(self, label: int, is_bounded: bool) -> tuple[Expression, list[Expression]]:
        """S and A grad S on a region, pulled back if it is curved."""
        value, flux = self._true_fields(label, is_bounded)
        is_curved = self.before[0].regions[label].geometry.jacobian is not None
        return value, self._pull.piola(flux) if self._pull and is_curved else flux

    def _true_fields(self, label: int, is_bounded: bool) -> tuple[Expression, list[Expression]]:
        """S and the true A grad S. They know their own size if they are to be `is_bounded`."""
        maps = None
        if self.true.element_maps and self.before[0].regions[label].geometry.jacobian:
            maps = Derivatives(self.true.element_maps)
        positions = true_coordinates(maps, self.mesh.dimension)
        green = self.green
        return green.bounded(positions, maps) if is_bounded else green.formulas(positions)

    def _on_region(self, label: int, cells: Integers) -> tuple[float, float]:
        """Change the data of one label. Returns what of the other side's load is not among them."""
        cutoff = self.cutoffs[label]
        own = self.before[self.side].regions[label]
        other = self.before[1 - self.side].regions[label]
        dimension = self.mesh.dimension
        value, flux = self._fields(label, is_bounded=cutoff is not ONE)
        slope = [derivative(cutoff, axis) for axis in range(dimension)]
        matrix = matrix_entries(own.diffusion, dimension)
        rows = (matrix[start : start + dimension] for start in range(0, dimension**2, dimension))
        carried = [times(value, inner(row, slope)) for row in rows]
        load = times(other.source.entries[0], cutoff, value)
        if other.flux_source:
            gradient = self._gradient(label)
            slope_of_phi = [
                total(times(cutoff, of_green), times(value, of_cutoff))
                for of_green, of_cutoff in zip(gradient, slope, strict=True)
            ]
            load = apply("-", load, inner(other.flux_source.entries, slope_of_phi))
        taken_off = [times(cutoff, value), *(times(-1, cutoff, entry) for entry in flux)]
        own = replace(
            own,
            source=plus(own.source, inner(flux, slope)),
            flux_source=plus(own.flux_source, *carried),
            geometry=replace(own.geometry, singular=plus(own.geometry.singular, *taken_off)),
        )
        self._set(self.side, label, own)
        if cutoff is ONE:
            corners = self.mesh.cell_sites(cells)
            return self._integral(
                load, own.geometry.weight, corners, self.mesh.volumes[cells], cells
            )
        adjoint = self.systems[1].regions[label]
        self._set(1, label, replace(adjoint, known=plus(adjoint.known, load)))
        return 0.0, 0.0

    def _gradient(self, label: int) -> list[Expression]:
        """The gradient of S in the straight coordinates of a region."""
        axes = range(self.mesh.dimension)
        flux = self._true_fields(label, is_bounded=self.cutoffs[label] is not ONE)[1]
        gradient = [inner(row, flux) for row in np.linalg.inv(self.green.diffusion).tolist()]
        jacobian = self.before[0].regions[label].geometry.jacobian
        if jacobian is None:
            return gradient
        return [inner(jacobian.entries[axis :: len(axes)], gradient) for axis in axes]

    def _set(self, side: int, label: int, data: Coefficients) -> None:
        regions = self.systems[side].regions
        regions = (*regions[:label], data, *regions[label + 1 :])
        self.systems[side] = replace(self.systems[side], regions=regions)

    def _on_mirror(self) -> list[tuple[float, float]]:
        """The other side's Neumann load on Phi, or minus the flux of Phi times its held values."""
        loads = []
        for facet in self.mirror_facets():
            condition = self.before[1 - self.side].boundary[self.mesh.boundary.parts[facet]]
            datum = condition.fields.value if condition.prescribes_value else condition.fields.flux
            loads.append(self.against_mirror(facet, datum.entries[0]))
        return loads

    def mirror_facets(self) -> Integers:
        """The boundary facets on which Phi does not vanish, but for those on the axis."""
        mesh = self.mesh
        if self.green.mirror is None:
            return np.zeros(0, dtype=np.intp)
        boundary = mesh.boundary
        facets = np.flatnonzero(np.isin(mesh.regions[boundary.cells], list(self.cutoffs)))
        centres = mesh.facet_sites(boundary.cells[facets], boundary.sides[facets]).mean(axis=1)
        cutoffs = [
            evaluate([self.cutoffs[mesh.regions[cell]]], centre)[0]
            for cell, centre in zip(boundary.cells[facets], centres.T, strict=True)
        ]
        is_inside = np.array(cutoffs) > _LEAST_CUTOFF
        if self.true.is_axisymmetric:
            is_inside &= ~axis_facets(mesh, self.true.element_maps)[facets]
        return facets[is_inside]

    def against_mirror(self, facet: int, datum: Expression) -> tuple[float, float]:
        """Minus a facet's integral of the `datum` times Phi, or its flux where it is held."""
        mesh = self.mesh
        mirror = self.green.mirror
        assert mirror is not None
        cell = mesh.boundary.cells[[facet]]
        label = mesh.regions[cell[0]]
        value, flux = self._fields(label, is_bounded=False)
        density = inner(flux, mirror.normal.tolist()) if mirror.is_held else value
        return self._integral(
            times(-1, datum, self.cutoffs[label], density),
            self.before[0].weight(mesh, cell[0]),
            mesh.facet_sites(cell, mesh.boundary.sides[[facet]]),
            mesh.boundary_areas[[facet]],
            cell,
        )

    def _integral(
        self,
        formula: Expression,
        weight: Field | None,
        corners: Floats,
        measures: Floats,
        cells: Integers,
    ) -> tuple[float, float]:
        formula = times(formula, weight.entries[0]) if weight else formula
        return integral_and_radius(self.true, self.green, formula, corners, measures, cells)
