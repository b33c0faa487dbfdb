"""The Hessian of half the least-squares functional."""

import numpy as np

from golsfem.arrays import Floats, Integers, by_label, dot
from golsfem.elements.blocks import Block
from golsfem.elements.forms import local_matrices, local_means, unit_fields
from golsfem.least_squares.assembly.assembler import Assembler, linked
from golsfem.least_squares.assembly.load import mismatch_basis
from golsfem.least_squares.assembly.pattern import Pattern
from golsfem.least_squares.unknowns import Unknowns
from golsfem.linalg.sequence import System
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, Weights

# The convection may jump on a facet, so it is sampled just inside. There the opposite corner
# weighs 1 - this times as much as each other one.
_NEAR_FACET = 0.999


def assemble_matrix(
    quadrature: Quadrature,
    weights: Weights,
    system: FirstOrderSystem,
    unknowns: Unknowns,
    pattern: Pattern | None,
) -> System:
    """The matrix on the free `unknowns`. With a `pattern`, it is ready for the multigrid cycle."""
    space = quadrature.space
    has_convection = pattern is not None and any(data.convection for data in system.regions)
    convected = _convected(space.mesh, system) if has_convection else None
    scales = _curl_scales(space.mesh, system) if system.measure.degree else None
    assembler = Assembler(space, unknowns.free, pattern, convected, scales)

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(system.regions[region].homogeneous, block, cache)
        vectors, scalars = data.residuals(unit_fields(block))
        resisted = data.weigh(data.resist(vectors) * block.measures)
        varying = weights.varying[block.cells]
        constitutive = np.einsum("adqm,bdqm->abqm", resisted, vectors)
        balance = (varying * block.measures * scalars)[:, None] * scalars
        plain = local_matrices(block, constitutive, lowest=True) if assembler.needs_lowest else None
        if plain is not None and space.degree == 1:
            whole = local_matrices(block, balance)
            whole += plain
        else:
            whole = local_matrices(block, constitutive + balance)
        if not weights.is_uniform:
            means = local_means(block, scalars)
            used = np.flatnonzero(means.any(axis=1))
            means = means[used]
            surplus = (weights.mean[block.cells] - varying) * block.measures
            whole[used[:, None], used] += surplus * means[:, None] * means
        assembler.add(block.cells, whole, plain)

    quadrature.for_operator(system).sweep(visit)
    across_links = _add_robin_terms(assembler, quadrature, system)
    whole = assembler.system()
    return linked(whole, across_links, unknowns) if len(unknowns.followers) else whole


def _add_robin_terms(
    assembler: Assembler, quadrature: Quadrature, system: FirstOrderSystem
) -> list[tuple[Integers, Floats]]:
    """Add the Hessian of |h^-1/2 S|^2 / 2, as far as it stays within single cells.

    Returns what couples the cells across links: unknowns (k, m) with their matrices (k, k, m).
    """
    on_own_cells = []
    across_links = []
    for part, block, cache in quadrature.facets:
        condition = system.boundary[part]
        if condition.fields.coefficient:
            robin = FacetData(system, part, block, cache)
            basis, dofs = mismatch_basis(robin)
            factors = block.rule.weights[:, None] * block.measures * robin.weight * robin.resistance
            matrices = np.einsum("iqm,jqm->ijm", basis * factors, basis)
            if condition.is_linked:
                across_links.append((dofs, matrices))
            else:
                on_own_cells.append((block, matrices))
    if on_own_cells:
        assembler.add_facets(on_own_cells)
    return across_links


def _convected(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """|F| b . n on every facet (F,), from b just inside the facet's owner."""
    totals = np.zeros(len(mesh.facets))
    corners = mesh.dimension + 1
    near_facets = (1 - _NEAR_FACET * np.eye(corners)) / (corners - _NEAR_FACET)
    for region, cells in by_label(mesh.regions):
        if field := system.regions[region].convection:
            points = near_facets @ mesh.cell_sites(cells) if field.degree else np.zeros((1, 1, 1))
            values = field(points)
            along_gradients = dot(mesh.gradients(cells).swapaxes(0, 1), values)
            outward = -mesh.dimension * mesh.volumes[cells] * along_gradients
            owned = mesh.facets.signs[:, cells] > 0
            totals[mesh.facets.of_cells[:, cells][owned]] = outward[owned]
    return totals


def _curl_scales(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """Factors (F,) on the fluxes of a curl that keep its weighted divergence zero."""
    weights = system.measure.facet_weights(mesh)
    return np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)
