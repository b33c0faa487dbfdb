"""The true sizes of regions and boundary parts."""

from dataclasses import replace

import numpy as np

from golsfem.arrays import Floats, sum_by
from golsfem.elements.blocks import Block, Simplices, cell_chunks, facet_blocks
from golsfem.elements.quadrature import simplex_rule
from golsfem.elements.space import Space
from golsfem.expressions.tree import ONE
from golsfem.problem.definition import Definition
from golsfem.problem.fields import Field
from golsfem.reduction.plain import reduce_geometry

_UNIT = Field((ONE,))


def true_sizes(problem: Definition) -> tuple[Floats, Floats]:
    """The integral of 1 for each region and each part: along the curves, and around the axis."""
    primal, given = problem.primal, problem.shape.mesh if problem.shape else problem.mesh
    unit = replace(
        primal,
        regions=tuple(replace(data, known=_UNIT) for data in primal.regions),
        boundary=tuple(replace(data, known=_UNIT) for data in primal.boundary),
    )
    mesh, (system,) = reduce_geometry(problem, problem.shape, [unit])
    space, rule = Space(mesh), simplex_rule(mesh.dimension, 10 if problem.shape else 1)
    volumes, areas = np.zeros(mesh.cell_count), np.zeros(len(mesh.boundary.parts))

    def integral(block: Simplices, density: Field, weight: Field | None) -> Floats:
        return block.integrate((density * (weight or _UNIT))(block.points))

    for region, cells in cell_chunks(space, rule):
        data = system.regions[region]
        volumes[cells] = integral(Block(space, cells, rule), data.known, data.geometry.weight)
    for part, block in facet_blocks(space, 10):
        areas[block.members] = integral(
            block, system.boundary[part].known, system.boundary[part].weight
        )
    return sum_by(given.regions, volumes), sum_by(given.boundary.parts, areas)
