"""Refuse data that are not finite or not positive, and find what leaves a solution unfixed."""

from collections.abc import Iterator

import numpy as np

from golsfem.arrays import Integers
from golsfem.elements.blocks import Block, cell_chunks, facet_blocks
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.elements.space import Space
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem

# The degrees of the rules whose points sample the data. A solve samples them again, more densely.
_CELL_RULE_DEGREE = 7
_FACET_RULE_DEGREE = 9
_ANYWHERE = np.zeros((1, 1, 1))


def _cell_blocks(mesh: Mesh) -> Iterator[tuple[int, Block]]:
    degree = min(affordable_degree(mesh.dimension, mesh.cell_count), _CELL_RULE_DEGREE)
    rule = simplex_rule(mesh.dimension, degree)
    space = Space(mesh)
    return ((region, Block(space, cells, rule)) for region, cells in cell_chunks(space, rule))


def check_data(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Sample every datum, so that a NaN or an indefinite diffusion shows before any solve."""
    for region, cells in _cell_blocks(mesh):
        for field in system.regions[region].fields:
            field(cells.points if field.degree else _ANYWHERE)
    for part, facets in facet_blocks(Space(mesh), _FACET_RULE_DEGREE):
        for field in system.boundary[part].fields:
            field(facets.points)


def pure_neumann_pieces(mesh: Mesh, system: FirstOrderSystem) -> list[Integers]:
    """The cells of each piece that no Dirichlet part, Robin part or reaction fixes."""
    constraints = system.constraints(mesh)
    anchored = np.zeros(mesh.cell_count, dtype=bool)
    for region, block in _cell_blocks(mesh):
        if reaction := system.regions[region].reaction:
            anchored[block.cells] = reaction(block.points).any(axis=0)
    anchored[mesh.boundary.cells[constraints.is_robin]] = True
    return constraints.loose_pieces(anchored)
