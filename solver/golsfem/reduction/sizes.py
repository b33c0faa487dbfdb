"""The true sizes of regions and boundary parts."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import EPSILON, Floats, Integers, cofactors, sum_by
from golsfem.elements.blocks import Block, Simplices, cell_chunks, facet_blocks
from golsfem.elements.quadrature import simplex_rule
from golsfem.elements.space import Space
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import ONE, Expression, number
from golsfem.mesh import bernstein
from golsfem.mesh.cuts import inner_sides
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.definition import Definition
from golsfem.problem.fields import Field
from golsfem.reduction.plain import reduce_geometry

_UNIT = Field((ONE,))
_CURVED_RULE = 14


def true_box(problem: Definition) -> Floats:
    """The least and the largest coordinates (2, d). Curves are sampled, and so get four digits."""
    points = (problem.shape.mesh if problem.shape else problem.mesh).points
    box = np.array([points.min(axis=0), points.max(axis=0)])
    if problem.shape is None:
        return box
    charts, corners = problem.shape.charts, box.shape[1] + 1
    controls = bernstein.indices(corners, charts.degree) / charts.degree @ charts.vertices
    controls += charts.displacements
    beyond = controls[((controls < box[0]) | (controls > box[1])).any(axis=(1, 2))]
    steps = 80 if corners == 3 else 20
    table = bernstein.basis(charts.degree, bernstein.indices(corners, steps).T / steps).T
    found = np.vstack([box, *(f(table @ x, axis=0) for x in beyond for f in (np.min, np.max))])
    digits = 3 - int(np.floor(np.log10(np.ptp(found, axis=0).min())))
    return np.round([found.min(axis=0), found.max(axis=0)], digits) + 0.0


def true_sizes(problem: Definition, surplus: int = 0) -> tuple[Floats, Floats]:
    """The integral of 1 for each region and each part: along the curves, and around the axis."""
    primal, given = problem.primal, problem.shape.mesh if problem.shape else problem.mesh
    unit = replace(
        primal,
        regions=tuple(replace(data, known=_UNIT) for data in primal.regions),
        boundary=tuple(replace(data, known=_UNIT) for data in primal.boundary),
    )
    mesh, (system,) = reduce_geometry(problem, problem.shape, [unit])
    space, rule = (
        Space(mesh),
        simplex_rule(mesh.dimension, (_CURVED_RULE if problem.shape else 1) + surplus),
    )
    volumes, areas = np.zeros(mesh.cell_count), np.zeros(len(mesh.boundary.parts))

    def integral(block: Simplices, density: Field, weight: Field | None) -> Floats:
        return block.integrate((density * (weight or _UNIT))(block.points))

    for region, cells in cell_chunks(space, rule):
        data = system.regions[region]
        volumes[cells] = integral(Block(space, cells, rule), data.known, data.geometry.weight)
    for part, block in facet_blocks(space, _CURVED_RULE + surplus):
        areas[block.members] = integral(
            block, system.boundary[part].known, system.boundary[part].weight
        )
    return sum_by(given.regions, volumes), sum_by(given.boundary.parts, areas)


class Measures:
    """The sizes of sets of regions or parts, each with the error of its quadrature and its gaps."""

    def __init__(self, problem: Definition) -> None:
        self._problem = problem
        self._sizes = true_sizes(problem, 6 * bool(problem.shape))
        rough = true_sizes(problem) if problem.shape else self._sizes
        mesh = problem.shape.mesh if problem.shape else problem.mesh
        strains = self._strains(mesh)
        areas, boundary = mesh.boundary_areas, mesh.boundary
        shares = (
            sum_by(mesh.regions, strains * mesh.volumes) / sum_by(mesh.regions, mesh.volumes),
            sum_by(boundary.parts, strains[boundary.cells] * areas) / sum_by(boundary.parts, areas),
        )
        self._errors = [
            3 * np.abs(x - y) + x * z for x, y, z in zip(self._sizes, rough, shares, strict=True)
        ]

    def __call__(self, labels: frozenset[int], of_parts: bool, sheet: int | None) -> Expression:
        """One size, as a constant. It includes both sides of the inner facets of a `sheet`."""
        size, error = (float(x[of_parts][list(labels)].sum()) for x in (self._sizes, self._errors))
        if sheet is not None:
            mesh = self._problem.layout.uncut(self._problem.shape)
            sides, cells = map(np.ravel, inner_sides(mesh, mesh.boundary_groups[sheet]))
            rough, areas = (self._areas(mesh, cells, sides, _CURVED_RULE + x) for x in (0, 6))
            size += areas.sum()
            error += 3 * np.abs(areas - rough).sum() + areas @ self._strains(mesh)[cells]
        return number(Constant.of(float(size), float(error)))

    def _strains(self, mesh: Mesh) -> Floats:
        strains, shape = mesh.blur + 8 * EPSILON, self._problem.shape
        if shape is None or mesh.charts is None:
            return strains
        return strains + np.append(shape.charts.gaps, 0)[mesh.charts] * mesh.steepness()

    def _areas(self, mesh: Mesh, cells: Integers, sides: Integers, degree: int) -> Floats:
        rule, shape = simplex_rule(mesh.dimension - 1, degree), self._problem.shape
        points = mesh.sited(rule.points @ mesh.facet_vertices(cells, sides), cells)
        normals = mesh.scaled_normals(cells, sides)[:, None]
        if shape and len(points) > mesh.dimension:
            normals = np.einsum(
                "ijqm,jm->iqm", cofactors(shape.charts.jacobians(points))[0], normals[:, 0]
            )
            points = shape.charts.positions(points)
        weights = (
            2 * np.pi * points[0] if self._problem.is_axisymmetric else np.ones_like(points[0])
        )
        return rule.weights @ (weights * np.linalg.norm(normals, axis=0))
