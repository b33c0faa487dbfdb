"""Refuse problems that have no solution in the paper's sense."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from golsfem.arrays import Flags, Integers, by_label
from golsfem.elements.blocks import Block, cell_chunks, facet_blocks
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.elements.space import Space
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.fields import Field
from golsfem.problem.system import FirstOrderSystem


def _blocks(mesh: Mesh) -> list[tuple[int, Block]]:
    rule = simplex_rule(mesh.dimension, min(affordable_degree(mesh.dimension, mesh.cell_count), 7))
    space = Space(mesh)
    return [(region, Block(space, cells, rule)) for region, cells in cell_chunks(space, rule)]


def check_data(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Sample every datum, so that a NaN or an indefinite diffusion shows before any solve."""
    facets = facet_blocks(Space(mesh), 9)
    for blocks, data in ((_blocks(mesh), system.cell_fields()), (facets, system.boundary_fields())):
        fields: dict[int, list[Field]] = {}
        for label, field in data:
            fields.setdefault(label, []).append(field)
        for label, block in blocks:
            for field in fields[label]:
                field(block.points)


def loose_pieces(mesh: Mesh, system: FirstOrderSystem, anchored: Flags) -> list[Integers]:
    """The cells of each connected piece in which no cell is `anchored` (M,) or on a Dirichlet part.

    Joints and floating parts connect.
    """
    boundary, floating, count = mesh.boundary, system.floating(mesh), mesh.cell_count
    sides, cells = np.nonzero(mesh.facets.signs < 0)
    is_joint = system.facets(mesh, "joint")
    ends = np.hstack([
        [cells, mesh.facets.owner[mesh.facets.of_cells[sides, cells]]],
        [boundary.cells[is_joint], boundary.cells[mesh.twins[is_joint]]],
        [boundary.cells[floating >= 0], count + floating[floating >= 0]],
    ])  # fmt: skip
    links = coo_array(
        (np.ones(ends.shape[1]), tuple(ends)), shape=(count + system.floating_count,) * 2
    )
    pieces = connected_components(links, directed=False)[1][:count]
    held = pieces[boundary.cells[system.facets(mesh, "dirichlet") & (floating < 0)]]
    return [
        cells
        for _, cells in by_label(
            pieces, ~np.isin(pieces, [*np.unique(pieces[anchored]), *np.unique(held)])
        )
    ]


def unfixed_pieces(mesh: Mesh, system: FirstOrderSystem) -> list[Integers]:
    """The pieces with no Dirichlet part, Robin part or reaction to fix their constant."""
    anchored = np.zeros(mesh.cell_count, dtype=bool)
    for region, block in _blocks(mesh):
        if reaction := system.regions[region].reaction:
            anchored[block.cells] = reaction(block.points).any(axis=0)
    anchored[mesh.boundary.cells[system.facets(mesh, "robin")]] = True
    return loose_pieces(mesh, system, anchored)
