"""The Hessian of half the least-squares functional."""

import numpy as np

from golsfem.arrays import Flags, Floats, by_label, dot
from golsfem.elements.assembly import Assembler, joined
from golsfem.elements.blocks import Block
from golsfem.elements.pattern import Pattern
from golsfem.linalg.sequence import System
from golsfem.mesh.simplicial import Mesh
from golsfem.problem.system import FirstOrderSystem
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData, Weights


def assemble_matrix(
    quadrature: Quadrature,
    weights: Weights,
    system: FirstOrderSystem,
    free: Flags,
    pattern: Pattern | None,
) -> System:
    """The matrix on the `free` unknowns. With a `pattern`, it is ready for the multigrid cycle."""
    space = quadrature.space
    has_convection = pattern is not None and any(data.convection for data in system.regions)
    convected, scales = _convected(space.mesh, system) if has_convection else None, None
    if system.weight_bounds is not None:
        radii = space.mesh.points[space.mesh.facets.nodes, 0].mean(axis=0)
        scales = np.divide(1, radii, out=np.zeros_like(radii), where=radii > 0)
    assembler = Assembler(space, free, pattern, convected, scales)

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(system.regions[region].homogeneous, block, cache)
        vectors, scalars = data.residuals(block.units())
        resisted, varying = (
            data.weigh(data.resist(vectors) * block.measures),
            weights.varying[block.cells],
        )
        constitutive = np.einsum("adqm,bdqm->abqm", resisted, vectors)
        balance = (varying * block.measures * scalars)[:, None] * scalars
        plain = block.matrices(constitutive, lowest=True) if assembler.needs_lowest else None
        if plain is not None and space.degree == 1:
            whole = block.matrices(balance)
            whole += plain
        else:
            whole = block.matrices(constitutive + balance)
        if not weights.is_uniform:
            means = block.means(scalars)
            used = np.flatnonzero(means.any(axis=1))
            means, surplus = means[used], (weights.mean[block.cells] - varying) * block.measures
            whole[used[:, None], used] += surplus * means[:, None] * means
        assembler.add(block.cells, whole, plain)

    # The matrix needs fewer points when only the sources vary.
    lighter = Quadrature.for_residuals(space, system.operator_degree(space.degree))
    (quadrature if lighter.degree == quadrature.degree else lighter).sweep(visit)
    pieces, joints = [], []
    for part, block, cache in quadrature.facets:
        if (condition := system.boundary[part]).transfer:
            robin = FacetData(condition, block, cache)
            basis, dofs = robin.basis()
            weighted = basis * (
                block.rule.weights[:, None] * block.measures * robin.weight * robin.resistance
            )
            matrices = np.einsum("iqm,jqm->ijm", weighted, basis)
            if condition.is_joint:
                joints.append((block, dofs, matrices))
            else:
                pieces.append((block, matrices))
    if pieces:
        assembler.add_facets(pieces)
    is_coupled = any(field for data in system.regions for field in data.operator[1:])
    whole = assembler.system(is_coupled or system.weight_bounds is not None)
    return joined(whole, joints) if joints else whole


def _convected(mesh: Mesh, system: FirstOrderSystem) -> Floats:
    """|F| b . n on every facet (F,), from b just inside the facet's owner."""
    totals, corners = np.zeros(len(mesh.facets)), mesh.dimension + 1
    near_facets = (1 - 0.999 * np.eye(corners)) / (corners - 0.999)
    for region, cells in by_label(mesh.regions):
        if field := system.regions[region].convection:
            values = field(
                near_facets @ mesh.cell_sites(cells) if field.degree else np.zeros((1, 1, 1))
            )
            outward = (
                -mesh.dimension
                * mesh.volumes[cells]
                * dot(mesh.gradients(cells).swapaxes(0, 1), values)
            )
            owned = mesh.facets.signs[:, cells] > 0
            totals[mesh.facets.of_cells[:, cells][owned]] = outward[owned]
    return totals
