"""Estimate the inf-sup constant of an operator that is not known to be coercive."""

import numpy as np
from scipy.sparse import coo_array, csc_array
from scipy.sparse.linalg import splu

from golsfem.arrays import Floats
from golsfem.elements.blocks import Block, cell_chunks, facet_blocks
from golsfem.elements.quadrature import simplex_rule
from golsfem.energy.norm import EnergyNorm
from golsfem.guards.balls import norm as length
from golsfem.guards.roughness import cell_patches
from golsfem.mesh.bisection import refine_uniformly
from golsfem.mesh.simplicial import Mesh
from golsfem.residuals.sampling import CellData, sample

_MAX_CELLS = {2: 35_000, 3: 25_000}
_LEAST_NODES = 20
_SETTLED = 0.25
_POWER_STEPS = 25


def estimate_stability(norm: EnergyNorm) -> tuple[float, bool]:
    """inf over w of sup over v of a(w, v) / (|||w||| |||v|||), and whether the estimate has settled.

    It is the least singular value of Galerkin matrices on ever finer meshes. It has settled when
    halving the mesh size hardly changes it, and neither waves, layers nor rough coefficients that
    the mesh cannot show are strong enough to matter beside it.
    """
    mesh, before, limit = norm.mesh, np.inf, _MAX_CELLS[norm.mesh.dimension]
    while True:
        is_last = 2**mesh.dimension * mesh.cell_count > limit and before < np.inf
        if mesh.node_count >= _LEAST_NODES:
            found, coarseness = _galerkin(norm, mesh)
            if abs(found - before) <= _SETTLED * found and coarseness <= found:
                return (1 - _SETTLED) * found, _hidden(norm, mesh) <= _SETTLED * found
            # Each halving divides the coarseness by four.
            finest = coarseness * (mesh.cell_count / limit) ** (2 / mesh.dimension)
            if is_last or (finest > 4 * max(found, before if before < np.inf else 1)):
                return max(min(found, before), 1e-30), False
            before = found
        mesh = refine_uniformly(mesh).fine


def _galerkin(norm: EnergyNorm, mesh: Mesh) -> tuple[float, float]:
    """The least singular value, and the largest (|c| + |b|^2 / A) (l_K / pi)^2 on a cell."""
    system, rule = norm.system, simplex_rule(mesh.dimension, 4)
    local = np.zeros((2, mesh.dimension + 1, mesh.dimension + 1, mesh.cell_count))
    rates = np.zeros(mesh.cell_count)
    for region, cells in cell_chunks(mesh, rule):
        block = Block(mesh, cells, rule)
        data, (value, slope) = (
            CellData(system.regions[region].homogeneous, block),
            block.potential_basis(),
        )
        value = np.broadcast_to(value, (*value.shape[:2], len(block.volumes)))
        local[..., cells] = block.pairings(slope, data.conduct(slope))
        local[1][..., cells] += norm.kappa[mesh.forest.roots[cells]] * block.pairings(
            value[:, None], value[:, None]
        )
        if (loss := data.loss(value, slope)) is not None:
            local[0][..., cells] += block.pairings(value[:, None], loss[:, None])
        if data.reaction is not None:
            rates[cells] += np.maximum(-data.reaction, 0).max(axis=0)
        if data.convection is not None:
            rates[cells] += (data.convection * data.resist(data.convection)).sum(axis=0).max(axis=0)
    floors = norm.transfer[norm.root_facets(mesh)]
    for part, facets in facet_blocks(mesh, 5, system.facets(mesh, "robin")):
        value = facets.potential_basis()[0][:, None] * np.ones(len(facets.measures))
        transfer = sample(system.boundary[part].transfer, facets)
        local[0][..., facets.cells] += facets.pairings(value, transfer * value)
        local[1][..., facets.cells] += floors[facets.members] * facets.pairings(value, value)

    free = np.ones(mesh.node_count, dtype=bool)
    free[mesh.facets.nodes[:, mesh.boundary.facets[system.facets(mesh, "dirichlet")]]] = False
    places = tuple(x.ravel() for x in np.broadcast_arrays(mesh.corners[:, None], mesh.corners))
    operator, gram = (csc_array(coo_array((x.ravel(), places)))[free][:, free] for x in local)
    return _least_singular_value(operator, gram), float((rates * norm.poincare(mesh)).max())


def _least_singular_value(operator: csc_array, gram: csc_array) -> float:
    """In the norm of `gram`, by inverse iteration."""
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
        growth, vector = float(image @ (gram @ image)), factors.solve(gram @ image)
        if not 0 < growth < 1e60:
            return 0.0
    return growth**-0.5


def _hidden(norm: EnergyNorm, mesh: Mesh) -> float:
    """By how much, in the norm, rough coefficients could differ from those that the matrix saw."""
    total = 0.0
    for patch in cell_patches(mesh, [norm.system], np.ones(mesh.cell_count, dtype=bool)):
        data, roots = norm.system.regions[patch.label], mesh.forest.roots[patch.members]
        shares, least = patch.core.shares(data.diffusion)
        least, response = (
            least * np.maximum(shares, norm.shares[roots]),
            norm.network.landscape[roots],
        )
        diffusion, convection, _, reaction = map(patch.core.wild, data.operator)
        # A weak term on few cells acts through their size, like a point or a line.
        share = np.sqrt(
            mesh.volumes[patch.members][(convection + reaction) > 0].sum() / mesh.volumes.sum()
        )
        lower = length(np.array([convection * np.sqrt(response / least), reaction * response]))
        total = max(
            total, float(np.nan_to_num(diffusion / least + share * lower, nan=np.inf).max())
        )
    return total
