"""Refuse problems that have no solution in the paper's sense."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from golsfem.arrays import Flags, Integers
from golsfem.elements.blocks import Block, cell_chunks, facet_blocks
from golsfem.elements.quadrature import affordable_degree, simplex_rule
from golsfem.elements.space import Space
from golsfem.errors import InputError, place
from golsfem.mesh.contact import missing_joints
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


def unfixed_cells(mesh: Mesh, anchored: Flags) -> Integers:
    """The cells of the connected pieces in which no cell is `anchored` (M,)."""
    sides, cells = np.nonzero(mesh.facets.signs < 0)
    neighbours = mesh.facets.owner[mesh.facets.of_cells[sides, cells]]
    links = coo_array((np.ones(len(cells)), (cells, neighbours)), shape=(mesh.cell_count,) * 2)
    pieces = connected_components(links, directed=False)[1]
    return np.flatnonzero(~np.isin(pieces, pieces[anchored]))


def check_fixed(mesh: Mesh, system: FirstOrderSystem) -> None:
    """Each piece needs a Dirichlet part, a Robin part or a reaction to fix its constant."""
    anchored = np.zeros(mesh.cell_count, dtype=bool)
    for region, block in _blocks(mesh):
        if reaction := system.regions[region].reaction:
            anchored[block.cells] = reaction(block.points).any(axis=0)
    anchored[mesh.boundary.cells[~system.facets(mesh, "neumann")]] = True
    loose = unfixed_cells(mesh, anchored)
    if len(loose):
        near = place(mesh.cell_vertices(loose[:1]).mean(axis=1)[:, 0])
        piece = "the domain" if len(loose) == mesh.cell_count else f"the piece at {near}"
        notes = " ".join(missing_joints(mesh, len(loose) == mesh.cell_count))
        raise InputError(
            f"the solution is not fixed on {piece}: it has no Dirichlet or Robin part and no "
            f"reaction, so any constant could be added{notes and '. '}{notes}", "boundary",
        )  # fmt: skip
