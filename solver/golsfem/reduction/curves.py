"""Pull the data of curved cells back to straight ones.

With the map F, J = dF/dx and its adjugate K = det(J) J^-1, a scalar density f becomes det(J) f(F),
a vector b becomes K b(F), and A becomes K A(F) K^T / det(J). A density on a facet with the normal n
takes the factor |K^T n|. Values of the potential, and weights of the flux, are only composed with
F.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from golsfem.expressions.rewriting import compose
from golsfem.expressions.tree import Expression, apply, member
from golsfem.mesh.charts import Charts
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import Coefficients, Condition, FirstOrderSystem, Geometry
from golsfem.reduction.chart_families import Derivatives, Normals
from golsfem.reduction.kernels import inner
from golsfem.reduction.relabel import split


def _cofactor(matrix: list[list[Expression]], i: int, j: int) -> Expression:
    if len(matrix) == 2:
        return apply("*", (-1) ** (i + j), matrix[1 - i][1 - j])
    a, b = matrix[i - 2], matrix[i - 1]
    return apply("-", apply("*", a[j - 2], b[j - 1]), apply("*", a[j - 1], b[j - 2]))


class PullBack:
    """Turns data on curved cells into data on their straight ones."""

    def __init__(self, charts: Charts) -> None:
        self._charts, axes = charts, range(d := charts.vertices.shape[2])
        self._positions = [member(Derivatives(charts), i) for i in axes]
        jacobian = [[member(Derivatives(charts, 1), i * d + j) for j in axes] for i in axes]
        self._adjugate = [[_cofactor(jacobian, j, i) for j in axes] for i in axes]
        self._determinant = inner(self._adjugate[0], (row[0] for row in jacobian))
        self._jacobian = Field(tuple(entry for row in jacobian for entry in row), (d, d))
        # Equal data must stay one formula, so that the two sides can share their work.
        self._composed = cache(lambda entry: compose(entry, self._positions))

    def value(self, field: Field) -> Field:
        """A datum that is not scaled."""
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
        given, rows, d = self.value(field).entries, self._adjugate, len(self._adjugate)
        images = (
            [[inner(given[i * d : i * d + d], row) for i in range(d)] for row in rows]
            if field.shape
            else rows
        )
        factor = apply("*", 1 if field.shape else given[0], apply("inverse", self._determinant))
        entries = (
            apply("*", factor, inner(rows[min(i, j)], images[max(i, j)]))
            for i in range(d)
            for j in range(d)
        )
        factors = self.value(field), Derivatives(self._charts, 1)
        return replace(field, entries=tuple(entries), shape=(d, d), factors=factors)

    def on_cells(self, data: Coefficients, is_curved: int) -> Coefficients:
        """All the data of a region."""
        geometry = replace(data.geometry, stream=data.convection, kappa=data.kappa)
        if not is_curved:
            return replace(data, geometry=geometry)
        density, slope = partial(self._times, factor=self._determinant), geometry.weight_slope
        if slope is not None:  # a gradient takes J^T
            entries, d = self.value(slope).entries, len(self._adjugate)
            slope = replace(
                slope, entries=tuple(inner(self._jacobian.entries[j::d], entries) for j in range(d))
            )
        weight = geometry.weight and self.value(geometry.weight)
        return Coefficients(
            self._tensor(data.diffusion),
            self._vector(data.convection),
            self._vector(data.drift),
            density(data.reaction),
            density(data.source),
            self._vector(data.flux_source),
            density(data.known),
            Geometry(weight, slope, self._jacobian, density(data.kappa), data.convection),
        )

    def on_facet(self, density: Field, normal: Sequence[Expression | float]) -> Field:
        """A density on a straight facet with this unit `normal`."""
        entries = [inner(x, normal) for x in zip(*self._adjugate, strict=True)]
        if len(entries) == 3:  # the part along the normal leads, so that no inner hypot has a kink
            along = inner(entries, normal)
            across = zip(entries, normal, strict=True)
            entries = [along, *(apply("-", x, apply("*", along, n)) for x, n in across)]
        return self._times(density, reduce(partial(apply, "hypot"), entries))

    def on_facets(self, data: Condition, kind: int) -> Condition:
        """`kind` is 0 for a straight cell, and else 1 plus the facet's number in its chart."""
        if not kind:
            return data
        d = len(self._adjugate)
        normal = [member(Normals(self._charts), (kind - 1) * d + j) for j in range(d)]
        return replace(
            data,
            dirichlet=None if data.dirichlet is None else self.value(data.dirichlet),
            transfer=self.on_facet(data.transfer, normal),
            flux=self.on_facet(data.flux, normal),
            known=self.on_facet(data.known, normal),
            weight=data.weight and self.value(data.weight),
        )


def straighten(
    mesh: Mesh, charts: Charts, systems: Sequence[FirstOrderSystem]
) -> tuple[Mesh, list[FirstOrderSystem]]:
    """The same problems on the straight `mesh`, whose curved cells get labels of their own."""
    assert mesh.charts is not None
    cells, sides = mesh.boundary.cells, mesh.boundary.sides
    numbers = mesh.charts[cells]
    # A chart's gradient i is most nearly opposed to the normal of its facet i.
    normals = charts.gradients[numbers] / np.linalg.norm(
        charts.gradients[numbers], axis=2, keepdims=True
    )
    own_sides = np.einsum("bid,db->bi", normals, mesh.scaled_normals(cells, sides)).argmin(axis=1)
    # Moving a face by its gap strains the cell, just as rounding its nodes does.
    blurred = replace(
        mesh, blur=mesh.blur + np.append(charts.gaps, 0)[mesh.charts] * mesh.steepness()
    )
    labels = split(blurred, 1 * (mesh.charts >= 0), np.where(numbers >= 0, own_sides + 1, 0))
    pull, pulled = PullBack(charts), []
    for system in systems:
        pulled.append(labels.apply(system, pull.on_cells, pull.on_facets))
        if exact := pulled[-1].exact:
            kinds = zip(exact, labels.regions, strict=True)
            pulled[-1] = replace(
                pulled[-1], exact=tuple(pull.value(x) if kind else x for x, (_, kind) in kinds)
            )
    return labels.mesh, pulled
