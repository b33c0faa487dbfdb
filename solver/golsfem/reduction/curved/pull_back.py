"""Pull the data of curved cells back to straight ones.

With the map F, J = dF/dx and its adjugate K = det(J) J^-1, a scalar density f becomes det(J) f(F),
a vector b becomes K b(F), and A becomes K A(F) K^T / det(J). A density on a facet with the normal n
takes the factor |K^T n|. Values of the potential, and weights of the flux, are only composed with
F.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from golsfem.arrays import Floats, Integers
from golsfem.expressions.rewriting import compose
from golsfem.expressions.tree import Expression, apply, member, positive
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.boundary import Condition
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, FirstOrderSystem, Geometry
from golsfem.reduction.curved.map_families import Derivatives, Normals
from golsfem.reduction.relabel import Split, split
from golsfem.reduction.singular.functions import inner
from golsfem.reduction.stage import Stage


def _cofactor(matrix: list[list[Expression]], i: int, j: int) -> Expression:
    if len(matrix) == 2:
        return apply("*", (-1) ** (i + j), matrix[1 - i][1 - j])
    upper = matrix[i - 2]
    lower = matrix[i - 1]
    diagonal = apply("*", upper[j - 2], lower[j - 1])
    antidiagonal = apply("*", upper[j - 1], lower[j - 2])
    return apply("-", diagonal, antidiagonal)


@dataclass(frozen=True)
class _LeastDeterminants:
    """Unlike a bound method, this is equal for equal maps, and so are the formulas that hold it."""

    jacobians: Derivatives

    def __call__(self, corners: Floats) -> Floats:
        return self.jacobians.least_determinants(corners)


class PullBack:
    """Turns data on curved cells into data on their straight ones."""

    def __init__(self, element_maps: ElementMaps) -> None:
        self._element_maps = element_maps
        d = element_maps.vertices.shape[2]
        axes = range(d)
        self._positions = [member(Derivatives(element_maps), i) for i in axes]
        jacobian = [[member(Derivatives(element_maps, 1), i * d + j) for j in axes] for i in axes]
        self._adjugate = [[_cofactor(jacobian, j, i) for j in axes] for i in axes]
        determinant = inner(self._adjugate[0], (row[0] for row in jacobian))
        self._determinant = positive(determinant, _LeastDeterminants(Derivatives(element_maps, 1)))
        self._jacobian = Field(tuple(entry for row in jacobian for entry in row), (d, d))
        # Equal data must stay one formula, so that the two sides can share their work.
        self._composed = cache(lambda entry: compose(entry, self._positions))

    def value(self, field: Field) -> Field:
        """A datum that is only composed with F, and not scaled."""
        return replace(field, entries=tuple(map(self._composed, field.entries)))

    def _times(self, field: Field, factor: Expression) -> Field:
        return replace(field, entries=(apply("*", self._composed(field.entries[0]), factor),))

    def piola(self, vector: Sequence[Expression]) -> list[Expression]:
        """K times a `vector` whose entries are formulas on the straight cell already."""
        return [inner(row, vector) for row in self._adjugate]

    def _vector(self, field: Field) -> Field:
        if not field:
            return field
        return replace(field, entries=tuple(self.piola(self.value(field).entries)))

    def _tensor(self, field: Field) -> Field:
        """K A(F) K^T / det(J), for a scalar or a matrix A."""
        given = self.value(field).entries
        rows = self._adjugate
        d = len(self._adjugate)
        images = rows
        if field.shape:
            images = [[inner(given[i * d : i * d + d], row) for i in range(d)] for row in rows]
        factor = apply("*", 1 if field.shape else given[0], apply("inverse", self._determinant))
        entries = (
            apply("*", factor, inner(rows[min(i, j)], images[max(i, j)]))
            for i in range(d)
            for j in range(d)
        )
        factors = self.value(field), Derivatives(self._element_maps, 1)
        return replace(field, entries=tuple(entries), shape=(d, d), factors=factors)

    def _gradient(self, field: Field) -> Field:
        """J^T times a gradient in the true coordinates."""
        entries = self.value(field).entries
        d = len(self._adjugate)
        columns = [self._jacobian.entries[j::d] for j in range(d)]
        return replace(field, entries=tuple(inner(column, entries) for column in columns))

    def on_cells(self, data: Coefficients, is_curved: int) -> Coefficients:
        """All the data of a region, pulled back if it `is_curved`."""
        geometry = replace(data.geometry, stream=data.convection, kappa=data.kappa)
        if not is_curved:
            return replace(data, geometry=geometry)
        density = partial(self._times, factor=self._determinant)
        slope = geometry.weight_slope
        if slope is not None:
            slope = self._gradient(slope)
        weight = geometry.weight and self.value(geometry.weight)
        return Coefficients(
            diffusion=self._tensor(data.diffusion),
            convection=self._vector(data.convection),
            drift=self._vector(data.drift),
            reaction=density(data.reaction),
            source=density(data.source),
            flux_source=self._vector(data.flux_source),
            known=density(data.known),
            geometry=Geometry(
                weight=weight,
                weight_slope=slope,
                jacobian=self._jacobian,
                kappa=density(data.kappa),
                stream=data.convection,
            ),
        )

    def on_facet(self, density: Field, normal: Sequence[Expression | float]) -> Field:
        """A density on a straight facet with this unit `normal`."""
        entries = [inner(column, normal) for column in zip(*self._adjugate, strict=True)]
        squares = positive(inner(entries, entries))
        return self._times(density, positive(apply("sqrt", squares)))

    def on_facets(self, data: Condition, kind: int) -> Condition:
        """The condition of a boundary part, pulled back if its cells are curved.

        `kind` is 0 on a straight cell, and else 1 plus the facet's number in its map.
        """
        if not kind:
            return data
        d = len(self._adjugate)
        normal = [member(Normals(self._element_maps), (kind - 1) * d + j) for j in range(d)]
        return data.mapped(self.value, lambda density: self.on_facet(density, normal))

    def system(self, system: FirstOrderSystem, labels: Split) -> FirstOrderSystem:
        """A whole system, on `labels` with the kinds that `on_cells` and `on_facets` take."""
        pulled = labels.apply(system, self.on_cells, self.on_facets)
        pulled = replace(pulled, element_maps=self._element_maps)
        if not pulled.exact:
            return pulled
        exact = tuple(
            self.value(solution) if is_curved else solution
            for solution, (_, is_curved) in zip(pulled.exact, labels.regions, strict=True)
        )
        return replace(pulled, exact=exact)


def map_sides(mesh: Mesh, element_maps: ElementMaps | None) -> Integers:
    """The number (B,) that each boundary facet has in its cell's element map, or else -1."""
    cells = mesh.boundary.cells
    if element_maps is None or mesh.map_numbers is None:
        return np.full(len(cells), -1)
    numbers = mesh.map_numbers[cells]
    # An element map's gradient i is most nearly opposed to the normal of its facet i.
    gradients = element_maps.gradients[numbers]
    normals = gradients / np.linalg.norm(gradients, axis=2, keepdims=True)
    outward = mesh.scaled_normals(cells, mesh.boundary.sides)
    return np.where(numbers >= 0, np.einsum("bid,db->bi", normals, outward).argmin(axis=1), -1)


def straighten(stage: Stage) -> Stage:
    """Pull both systems back to the straight mesh, whose curved cells get labels of their own."""
    mesh = stage.mesh
    element_maps = stage.element_maps
    if element_maps is None:
        return stage
    assert mesh.map_numbers is not None
    labels = split(mesh, 1 * (mesh.map_numbers >= 0), map_sides(mesh, element_maps) + 1)
    pull = PullBack(element_maps)
    systems = [pull.system(system, labels) for system in stage.systems]
    return replace(stage, mesh=labels.mesh, systems=systems)
