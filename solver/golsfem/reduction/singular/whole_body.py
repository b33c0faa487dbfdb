"""Take a harmonic function S off one side's potential in the whole solid, with no cutoff.

S is harmonic for the diffusion A0 that holds where it is singular, and may have a point source
sigma at x0. For the other side's function t,

    a(S, t) = sigma t(x0) + ((A - A0) grad S, grad t) + <A0 grad S . n + h S, t>.

So the remainder has data on the boundary and in other materials alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from golsfem.arrays import Floats, Integers, by_label, number_columns
from golsfem.elements.true_shape import TrueShape
from golsfem.expressions.tree import ZERO, Expression, apply, member
from golsfem.problem.boundary import Condition
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.curved.map_families import Derivatives, Normals, true_coordinates
from golsfem.reduction.curved.pull_back import PullBack, map_sides
from golsfem.reduction.relabel import split
from golsfem.reduction.singular.functions import inner, times, total
from golsfem.reduction.singular.green.clearance import is_own_material, true_corners
from golsfem.reduction.singular.green.patch import given_diffusion, is_smooth
from golsfem.reduction.singular.remainder import matrix_entries, plus

# A load on S is integrated once and for all where a simplex looks wider than this. On the others,
# the rules of each level are accurate enough.
_NEAR = 0.7
# Flat facets share a formula if their normals agree to so many digits. What they miss is blur.
_NORMAL_DIGITS = 12
# Each direction of a flat side that is not held takes a formula, so their number is limited.
_MOST_DIRECTIONS = 40
_ROUGH = "the other data must be smooth near it, for golsfem's closed form"


class Harmonic(Protocol):
    """S, with the `diffusion` A0 (3, 3), and a source of some `strength` at the true `pole`."""

    diffusion: Floats
    strength: float
    pole: Floats

    def apparent_sizes(self, corners: Floats) -> Floats:
        """How wide (n,) simplices with true `corners` (3, k, n) look from where it is singular."""

    def facet_kinds(self, true: TrueShape, system: FirstOrderSystem) -> Integers:
        """Numbers (B,) that tell apart the boundary facets on which its formulas differ."""

    def is_silent(self, kind: int) -> bool:
        """Whether it meets the condition on such facets, whose data then stay as they are."""

    def fields(
        self, maps: Derivatives | None, is_bounded: bool, kind: int = 0
    ) -> tuple[Expression, list[Expression]]:
        """S and the true A0 grad S. They know their own size if they are to be `is_bounded`."""

    def integrate(
        self, true: TrueShape, formula: Expression, sites: Floats, measures: Floats, cells: Integers
    ) -> tuple[float, float]:
        """The integral of a formula that is as singular as it, and a radius for the error.

        The `measures` may have either sign.
        """


class Unsuited(Exception):
    """The function cannot be taken off the whole solid, for the reason given."""


class WholeBody:
    """The `mesh` and the `systems` with a harmonic `function` taken off one `side`.

    `constant`, give or take `radius`, is the other side's load on it where it is near to being
    singular. `before` holds the systems as they were, on the labels of the `true` shape. `normals`
    has the straight outward normal of each boundary part whose data need one.
    """

    def __init__(
        self, true: TrueShape, systems: Sequence[FirstOrderSystem], side: int, function: Harmonic
    ) -> None:
        """All that gets data from the `function` must look narrow from it. May raise `Unsuited`."""
        self.function = function
        self.side = side
        self.true = true
        self.constant = 0.0
        self.radius = 0.0
        self._pull = PullBack(true.element_maps) if true.element_maps else None
        self._relabel(systems)
        mesh = self.mesh
        self._is_own = is_own_material(self.before[0], function.diffusion)
        regions = [list(system.regions) for system in self.before]
        boundary = [list(system.boundary) for system in self.before]
        for label, cells in by_label(mesh.regions):
            regions[side][label] = self._on_region(label)
            known = plus(regions[1][label].known, self._load_on_region(label, cells))
            regions[1][label] = replace(regions[1][label], known=known)
        for label, facets in by_label(mesh.boundary.parts):
            boundary[side][label] = self._on_part(label, facets)
            known = plus(boundary[1][label].known, self._load_on_part(label, facets))
            boundary[1][label] = replace(boundary[1][label], known=known)
        self.systems = [
            replace(system, regions=tuple(on_cells), boundary=tuple(on_facets), exact=None)
            for system, on_cells, on_facets in zip(self.before, regions, boundary, strict=True)
        ]

    def _relabel(self, systems: Sequence[FirstOrderSystem]) -> None:
        """Tell apart what is near, the function's kinds of facet, and the facets' directions."""
        true = self.true
        mesh = true.mesh
        boundary = mesh.boundary
        other = systems[1 - self.side]
        corners = true_corners(true, np.arange(mesh.cell_count))
        is_near = self.function.apparent_sizes(corners) > _NEAR
        is_loaded = np.array([bool(data.source or data.flux_source) for data in other.regions])
        data = [condition.fields for condition in other.boundary]
        has_data = np.array([bool(fields.value or fields.flux) for fields in data])
        own_kinds = self.function.facet_kinds(true, systems[0])
        normals = mesh.scaled_normals(boundary.cells, boundary.sides) / mesh.boundary_areas
        sides = map_sides(mesh, true.element_maps)
        is_held = systems[0].constraints(mesh).has_value
        needs_normal = (sides < 0) & (~is_held | has_data[boundary.parts])
        digits = np.rint((1 + normals * needs_normal) * 10**_NORMAL_DIGITS).astype(np.int64)
        directions = np.unique(digits, axis=1, return_inverse=True)[1].ravel()
        if directions.max() > _MOST_DIRECTIONS:
            raise Unsuited("the solid has too many flat sides for golsfem's closed form")
        near_facets = is_near[boundary.cells] & has_data[boundary.parts]
        kinds, firsts = number_columns(np.array([directions, sides + 1, own_kinds, near_facets]))
        misses = needs_normal * np.linalg.norm(normals - normals[:, firsts[kinds]], axis=0)
        blur = mesh.blur + mesh.to_cells(misses)
        labels = split(replace(mesh, blur=blur), 1 * (is_near & is_loaded[mesh.regions]), kinds)
        self.mesh = labels.mesh
        self.true = true._replace(mesh=self.mesh)
        self.before = [labels.apply(system) for system in systems]
        examples = firsts[[kind for _, kind in labels.parts]]
        self._kinds = own_kinds[examples].tolist()
        self._near_parts = near_facets[examples]
        self._near_regions = [bool(kind) for _, kind in labels.regions]
        self.normals = [self._normal(sides[facet], normals[:, facet]) for facet in examples]

    def _normal(self, map_side: int, normal: Floats) -> list[Expression | float]:
        """The outward normal of a straight facet, which is a `map_side` if its cell is curved."""
        if self.true.element_maps is None or map_side < 0:
            return list(normal.tolist())
        family = Normals(self.true.element_maps)  # those point inwards
        return [times(-1, member(family, map_side * len(normal) + j)) for j in range(len(normal))]

    def _maps(self, region: int) -> Derivatives | None:
        is_curved = self.before[0].regions[region].geometry.jacobian is not None
        return Derivatives(self.true.element_maps) if self.true.element_maps and is_curved else None

    def positions(self, region: int) -> list[Expression]:
        """The true coordinates on a region."""
        return true_coordinates(self._maps(region), self.mesh.dimension)

    def pulled(self, region: int, vector: list[Expression]) -> list[Expression]:
        """A true `vector` on a region, pulled back if that is curved."""
        return self._pull.piola(vector) if self._pull and self._maps(region) else vector

    def _slope(self, flux: list[Expression]) -> list[Expression]:
        """The true grad S, from A0 grad S."""
        return [inner(row, flux) for row in np.linalg.inv(self.function.diffusion).tolist()]

    def _on_region(self, label: int) -> Coefficients:
        """The own side's data, where f2 gains (A - A0) grad S."""
        own = self.before[self.side].regions[label]
        d = self.mesh.dimension
        value, flux = self.function.fields(self._maps(label), is_bounded=True)
        taken_off = [value, *(times(-1, entry) for entry in self.pulled(label, flux))]
        own = replace(
            own, geometry=replace(own.geometry, singular=plus(own.geometry.singular, *taken_off))
        )
        if self._is_own[label]:
            return own
        matrix = matrix_entries(given_diffusion(own), d)
        slope = self._slope(flux)
        excess = [apply("-", inner(matrix[i * d : i * d + d], slope), flux[i]) for i in range(d)]
        return replace(own, flux_source=plus(own.flux_source, *self.pulled(label, excess)))

    def _load_on_region(self, label: int, cells: Integers) -> Expression:
        """The other side's f1 S - f2 . grad S, unless that goes into the `constant`."""
        other = self.before[1 - self.side].regions[label]
        is_near = self._near_regions[label]
        value, flux = self.function.fields(self._maps(label), is_bounded=not is_near)
        load = times(other.source.entries[0], value)
        if other.flux_source:
            slope = self._slope(flux)
            if (jacobian := other.geometry.jacobian) is not None:
                slope = [
                    inner(jacobian.entries[axis :: len(slope)], slope) for axis in range(len(slope))
                ]
            load = apply("-", load, inner(other.flux_source.entries, slope))
        if not is_near:
            return load
        sites = self.mesh.cell_sites(cells)
        if not is_smooth([other.source, other.flux_source], sites, may_have_poles=True):
            raise Unsuited(_ROUGH)
        self._add(load, sites, self.mesh.volumes[cells], cells)
        return ZERO

    def on_facets(
        self, label: int, facets: Integers, is_bounded: bool
    ) -> tuple[Expression, list[Expression]]:
        """S and A0 grad S on the `facets` of a boundary part, the latter pulled back."""
        region = self.mesh.regions[self.mesh.boundary.cells[facets[0]]]
        value, flux = self.function.fields(self._maps(region), is_bounded, self._kinds[label])
        return value, self.pulled(region, flux)

    def _on_part(self, label: int, facets: Integers) -> Condition:
        """The own side's condition, where the value loses S, or psi gains A0 grad S . n + h S."""
        own = self.before[self.side].boundary[label]
        if self.function.is_silent(self._kinds[label]):
            return own
        value, flux = self.on_facets(label, facets, is_bounded=True)
        if own.prescribes_value:
            return own.having(value=plus(own.fields.value, times(-1, value)))
        gain = total(
            inner(flux, self.normals[label]), times(own.fields.coefficient.entries[0], value)
        )
        return own.having(flux=plus(own.fields.flux, gain))

    def _load_on_part(self, label: int, facets: Integers) -> Expression:
        """Minus the other side's psi S, or its value times A0 grad S . n; or that is `constant`."""
        other = self.before[1 - self.side].boundary[label]
        is_near = self._near_parts[label]
        value, flux = self.on_facets(label, facets, is_bounded=not is_near)
        outflow = inner(flux, self.normals[label])
        datum = other.fields.value if other.prescribes_value else other.fields.flux
        load = times(-1, datum.entries[0], outflow if other.prescribes_value else value)
        if not is_near:
            return load
        boundary = self.mesh.boundary
        sites = self.mesh.facet_sites(boundary.cells[facets], boundary.sides[facets])
        if not is_smooth([datum], sites, may_have_poles=True):
            raise Unsuited(_ROUGH)
        self._add(load, sites, self.mesh.boundary_areas[facets], boundary.cells[facets])
        return ZERO

    def _add(self, load: Expression, sites: Floats, measures: Floats, cells: Integers) -> None:
        value, radius = self.function.integrate(self.true, load, sites, measures, cells)
        self.constant += value
        self.radius += radius
