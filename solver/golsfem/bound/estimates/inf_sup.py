"""Estimate the inf-sup constant of an operator that is not known to be coercive."""

import numpy as np
from scipy.sparse import coo_array, csc_array
from scipy.sparse.linalg import splu

from golsfem.arrays import Floats, Integers, dot
from golsfem.bound.energy.norm import EnergyNorm
from golsfem.data_bounds.balls import length
from golsfem.data_bounds.resolution import under_resolved_cells
from golsfem.elements.blocks import Block
from golsfem.elements.forms import facet_traces, local_matrices, unit_fields
from golsfem.elements.space import Space
from golsfem.mesh.refinement.bisection import refine_uniformly
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import Cache, CellData, FacetData

# The degree of the Galerkin matrices, and the cells up to which they are refined; by dimension.
_DEGREE = {2: 3, 3: 2}
_MAX_CELLS = {2: 4500, 3: 3500}
# An initial mesh may exceed that many cells by this factor.
_OVERDRAFT = 8
# A mesh with fewer nodes can miss the lowest modes altogether.
_LEAST_NODES = 9
# The estimate has settled when it changes by less than this share, which is then taken off it.
_SETTLED = 0.25
_POWER_STEPS = 25


def estimate_stability(norm: EnergyNorm) -> tuple[float, bool]:
    """An estimate of the inf-sup constant of a in the norm, and whether it has settled.

    It is the least singular value of Galerkin matrices on ever finer meshes. It has settled when
    halving the mesh size hardly changes it, and no waves, layers or under-resolved coefficients are
    strong enough to matter beside it. On a mesh that is fine already, one more degree stands in for
    the halving. There is no estimate for a very large mesh, or with a gauge, a terminal or a link;
    1 then stands in for it, unsettled.
    """
    mesh = norm.mesh
    before = np.inf
    d = norm.mesh.dimension
    degree = _DEGREE[d]
    limit = _MAX_CELLS[d]
    constraints = norm.constraints
    is_covered = not (norm.gauges or constraints.terminal_count or constraints.is_linked.any())
    if mesh.cell_count > _OVERDRAFT * limit or not is_covered:
        return 1.0, False
    if 2**d * mesh.cell_count > limit:
        before = _galerkin(norm, mesh, degree - 1)[0]
    while True:
        is_last = 2**d * mesh.cell_count > limit and before < np.inf
        if mesh.node_count >= _LEAST_NODES:
            found, coarseness = _galerkin(norm, mesh, degree)
            if abs(found - before) <= _SETTLED * found and coarseness <= found:
                return (1 - _SETTLED) * found, _hidden(norm, mesh) <= _SETTLED * found
            finest = coarseness * (mesh.cell_count / limit) ** (2 * degree / d)
            if is_last or (finest > 4 * max(found, before if before < np.inf else 1)):
                return max(min(found, before), 1e-30), False
            before = found
        mesh = refine_uniformly(mesh).fine


def _galerkin(norm: EnergyNorm, mesh: Mesh, degree: int) -> tuple[float, float]:
    """The least singular value, and the error that waves and layers may leave in it."""
    system = norm.system
    space = Space(mesh, degree)
    quadrature = Quadrature(space, 2 * space.degree + 2)
    rows = space.element.potential_dofs
    local = np.zeros((2, len(rows), len(rows), mesh.cell_count))
    rates = np.zeros(mesh.cell_count)

    def visit(region: int, block: Block, cache: Cache) -> None:
        data = CellData(system.regions[region].homogeneous, block)
        _, _, value, slope = unit_fields(block)
        energy = np.einsum("adqm,bdqm->abqm", *np.broadcast_arrays(slope, data.conduct(slope)))
        loss = data.loss(value, slope)
        kappa = norm.kappa[mesh.forest.roots[block.cells]]
        for target, lower in zip(
            local, (0 * value if loss is None else data.weigh(loss), kappa * value), strict=True
        ):
            form = (data.weigh(energy) + value[:, None] * lower) * block.measures
            target[..., block.cells] = local_matrices(block, form)[rows[:, None], rows]
        if data.reaction is not None:
            rates[block.cells] += np.maximum(-data.reaction, 0).max(axis=0)
        if data.convection is not None:
            rates[block.cells] += dot(data.convection, data.resist(data.convection)).max(axis=0)

    quadrature.sweep(visit)
    pieces: list[tuple[Integers, Floats]] = [(space.dofs[rows], local)]
    measure = system.measure
    beta = norm.beta[norm.root_facets(mesh)] / measure.weight_ratios(mesh)[0, mesh.boundary.cells]
    for part, block, _ in quadrature.facets:
        if system.boundary[part].fields.coefficient:
            value = facet_traces(block)[1]
            robin = FacetData(system, part, block)
            films = robin.coefficient, beta[block.members]
            matrices = np.array([robin.integrate(value[:, None] * value * film) for film in films])
            pieces.append((block.dofs, matrices))

    has_value = system.constraints(mesh).has_value
    free = space.is_potential & ~space.on_boundary(np.zeros_like(has_value), has_value)
    places = np.hstack(
        [np.reshape(np.broadcast_arrays(dofs[:, None], dofs), (2, -1)) for dofs, _ in pieces]
    )
    operator, gram = (
        csc_array(coo_array((entries, tuple(places)), shape=(space.size,) * 2))[free][:, free]
        for entries in np.hstack([matrices.reshape(2, -1) for _, matrices in pieces])
    )
    rates *= measure.largest_weights(mesh)
    coarseness = float((rates * norm.constants(mesh).poincare).max())
    return _least_singular_value(operator, gram), (coarseness / 2) ** space.degree


def _least_singular_value(operator: csc_array, gram: csc_array) -> float:
    """The least singular value of `operator` in the norm of `gram`, by inverse iteration."""
    if not operator.shape[0]:
        return np.inf
    try:
        factors = splu(operator, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    except RuntimeError:
        return 0.0
    vector: Floats = np.random.default_rng(0).normal(size=operator.shape[0]) / np.sqrt(
        gram.diagonal()
    )
    growth = 0.0
    for _ in range(_POWER_STEPS):
        vector /= np.sqrt(vector @ (gram @ vector))
        image = factors.solve(gram @ vector, "T")
        growth = float(image @ (gram @ image))
        vector = factors.solve(gram @ image)
        if not 0 < growth < 1e60:
            return 0.0
    return growth**-0.5


def _hidden(norm: EnergyNorm, mesh: Mesh) -> float:
    """By how much, in the norm, under-resolved coefficients could differ from their samples."""
    total = 0.0
    weights = norm.system.measure.largest_weights(mesh)
    for found in under_resolved_cells(mesh, [norm.system], np.ones(mesh.cell_count, dtype=bool)):
        data = norm.system.regions[found.label]
        roots = mesh.forest.roots[found.members]
        shares, least = found.core.shares(data.diffusion)
        least = least * np.maximum(shares, norm.lower.shares[roots])
        response = norm.network.unit_response[roots] * weights[found.members]
        diffusion = found.core.nonsmooth(data.diffusion)
        convection = found.core.nonsmooth(data.convection)
        reaction = found.core.nonsmooth(data.reaction)
        # A weak term on few cells acts through their size, like a point or a line.
        affected = mesh.volumes[found.members][(convection + reaction) > 0]
        share = np.sqrt(affected.sum() / mesh.volumes.sum())
        lower = length(np.array([convection * np.sqrt(response / least), reaction * response]))
        change = np.nan_to_num(diffusion / least + share * lower, nan=np.inf)
        total = max(total, float(change.max()))
    return total
