"""Check that a pair of fields conforms, which is all that the bound assumes of it.

Continuity of the potentials and of the normal fluxes is built into the space. What is left is the
mesh itself, and the constraints: Dirichlet values, floating parts and joints.
"""

import numpy as np

from golsfem.arrays import Floats, sum_by
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import number
from golsfem.goal.integrals import Pair
from golsfem.goal.premises import Premises
from golsfem.mesh.simplicial import Mesh
from golsfem.mesh.topology import local_facets
from golsfem.problem.fields import Field
from golsfem.problem.system import NOTHING, FirstOrderSystem
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import sample

_ROUNDING = 1e-12
_SIZE_TOLERANCE = 1e-9
# The two sides of a joint are tied through every correction, which rounds anew each time.
_JOINT_TOLERANCE = 1e-9


def nonconformity(premises: Premises, pair: Pair, quadrature: Quadrature) -> str:
    """In which way the mesh or the `pair` breaks the bound's hypotheses; empty if in none."""
    mesh = quadrature.mesh
    flaws = [_mesh_flaw(premises.mesh, mesh)]
    for side, noise in zip(pair, premises.noise.held, strict=True):
        flaws.append(_dirichlet_flaw(side, quadrature, noise[mesh.forest.roots]))
        flaws.append(_joint_flaw(side, quadrature))
    for side, system in zip(pair, premises.systems, strict=True):
        flaws.append(_floating_flaw(side, system))
    return next((f"a self-check has failed: {flaw}" for flaw in flaws if flaw), "")


def _mesh_flaw(initial: Mesh, mesh: Mesh) -> str:
    """The mesh must fill each initial cell, with no hanging node and no facet that lacks a part."""
    is_outer = np.bincount(mesh.facets.of_cells.ravel())[mesh.facets.of_cells] == 1
    is_wrong = (is_outer != (mesh.parts >= 0)).any(axis=0)
    is_wrong |= mesh.regions != initial.regions[mesh.forest.roots]
    if is_wrong.any():
        return f"the mesh is not joined up as its labels say near {mesh.place(is_wrong.argmax())}"
    shares = sum_by(mesh.forest.roots, mesh.volumes, initial.cell_count) / initial.volumes
    if (is_wrong := np.abs(shares - 1) > _SIZE_TOLERANCE + initial.blur).any():
        return f"refinement has changed the domain near {initial.place(is_wrong.argmax())}"
    return ""


def _dirichlet_flaw(side: Approximation, quadrature: Quadrature, noise: Floats) -> str:
    """The potential must have the data's values, to within their `noise` (M,).

    Where a lifting supplies the values between the nodes, the nodes alone count.
    """
    mesh = quadrature.mesh
    boundary = mesh.boundary
    is_lifted = side.system.dirichlet_degree > side.space.degree
    for part, block, _ in quadrature.facets:
        if (data := side.system.boundary[part].dirichlet) is None:
            continue
        if is_lifted:
            sides = boundary.sides[block.members]
            found = side.potential[mesh.corners[local_facets(mesh.dimension)[sides].T, block.cells]]
            wanted = data(mesh.facet_sites(block.cells, sides))
        else:
            found = side.trace(block)
            wanted = sample(data, block)
        allowed = _ROUNDING * np.abs(wanted).max() + 10 * noise[block.cells]
        if (is_wrong := ~(np.abs(found - wanted) <= allowed).all(axis=0)).any():
            near = mesh.place(block.cells[is_wrong.argmax()])
            return f"a potential misses its Dirichlet data near {near}"
    return ""


def _floating_flaw(side: Approximation, given: FirstOrderSystem) -> str:
    """The data of a floating part must be those `given`, plus one level for all of the part."""
    levels: dict[int, float] = {}
    for condition, original in zip(side.system.boundary, given.boundary, strict=True):
        if original.floating is None:
            is_right = condition == original
        else:
            is_right = levels.setdefault(original.floating, condition.level) == condition.level
            level = Field((number(Constant.exactly(condition.level)),))
            is_right &= condition.dirichlet == (original.dirichlet or NOTHING) + level
        if not is_right:
            return "the solve has changed a condition, or given a floating part two values"
    return ""


def _joint_flaw(side: Approximation, quadrature: Quadrature) -> str:
    """The two sides of a joint must meet point for point, and their fluxes add up to their data."""
    mesh = quadrature.mesh
    joints = [
        entry for entry in quadrature.facets if side.system.boundary[entry[0]].kind == "joint"
    ]
    surplus = np.zeros(side.space.size if joints else 0)
    largest = 0.0
    for part, block, cache in joints:
        distances = np.abs(block.points[: mesh.dimension] - block.twin.points[: mesh.dimension])
        is_apart = distances.max(axis=(0, 1)) > _ROUNDING * np.abs(mesh.points).max()
        if (is_wrong := is_apart | (block.twin.members == block.members)).any():
            near = mesh.place(block.cells[is_wrong.argmax()])
            return f"the sides of a joint do not meet near {near}"
        flux = block.normal_flux(side.coefficients)
        data = sample(side.system.boundary[part].flux, block, cache)
        block.set_flux(surplus, flux - data)
        largest = max(largest, float(block.integrate(np.abs(flux) + np.abs(data)).max()))
    for _, block, _ in joints:
        leaks = block.integrate(
            np.abs(block.normal_flux(surplus) + block.twin.normal_flux(surplus))
        )
        if not leaks.max() <= _JOINT_TOLERANCE * largest:
            return f"flux is lost at a joint near {mesh.place(block.cells[leaks.argmax()])}"
    return ""
