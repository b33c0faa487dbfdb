"""Check that a pair of fields conforms, which is all that the bound assumes of it.

Continuity of the potentials and of the normal fluxes is built into the space. What is left is the
mesh itself, the rule of quadrature, and the constraints: the prescribed values with their
terminals, the seams and the contacts.
"""

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.bound.integrals import Pair
from golsfem.bound.premises import Premises
from golsfem.mesh.topology import local_facets
from golsfem.residuals.approximation import Approximation
from golsfem.residuals.quadrature import Quadrature
from golsfem.residuals.sampling import sample

# The relative difference that rounding explains in a value or a position.
_ROUNDING = 1e-12
# The two sides of a contact are tied through every correction, which rounds anew each time.
_LINK_TOLERANCE = 1e-9


def nonconformity(premises: Premises, pair: Pair, quadrature: Quadrature, mesh_flaw: str) -> str:
    """The `mesh_flaw`, or else how the `pair` breaks the bound's hypotheses; empty if neither."""
    mesh = quadrature.mesh
    flaws = [mesh_flaw]
    if not quadrature.suits(premises.systems):
        flaws.append("the rule of quadrature is not the one that the data need")
    for side, approximation in enumerate(pair):
        is_own = approximation.system is premises.systems[side]
        if not (is_own and approximation.space is quadrature.space):
            flaws.append("the fields are those of another problem")
        errors = premises.rounding.value_errors[side, mesh.forest.roots]
        flaws.append(_value_flaw(approximation, quadrature, errors))
        flaws.append(_seam_flaw(approximation, quadrature, errors))
        flaws.append(_contact_flaw(approximation, quadrature))
    return next((f"a self-check has failed: {flaw}" for flaw in flaws if flaw), "")


def _value_flaw(side: Approximation, quadrature: Quadrature, errors: Floats) -> str:
    """The potential must have the prescribed values, to within their rounding `errors` (M,).

    Where a lifting supplies the values between the nodes, the nodes alone count.
    """
    mesh = quadrature.mesh
    is_lifted = side.system.dirichlet_degree > side.space.degree
    for part, block, _ in quadrature.facets:
        if (value := side.boundary_values.get(part)) is None:
            continue
        if is_lifted:
            sides = mesh.boundary.sides[block.members]
            found = side.potential[mesh.corners[local_facets(mesh.dimension)[sides].T, block.cells]]
            wanted = value(mesh.facet_sites(block.cells, sides))
        else:
            found = side.trace(block)
            wanted = sample(value, block)
        allowed = _ROUNDING * np.abs(wanted).max() + 10 * errors[block.cells]
        if (is_wrong := ~(np.abs(found - wanted) <= allowed).all(axis=0)).any():
            near = mesh.place(block.cells[is_wrong.argmax()])
            if side.system.boundary[part].terminal is not None:
                return f"a potential has two values on a floating part near {near}"
            return f"a potential misses its Dirichlet data near {near}"
    return ""


def _seam_flaw(side: Approximation, quadrature: Quadrature, errors: Floats) -> str:
    """The potential must have its step across each seam, to within the values' `errors` (M,).

    The flux need not, since what a seam loses of it counts in the majorant.
    """
    mesh = quadrature.mesh
    constraints = side.system.constraints(mesh)
    for part, block, _ in quadrature.facets:
        if not (condition := side.system.boundary[part]).is_seam:
            continue
        misses = np.abs(side.drop(block, condition) - constraints.steps[block.members]).max(axis=0)
        allowed = _ROUNDING * np.abs(side.potential).max() + 10 * errors[block.cells]
        is_alone = (block.twin.members == block.members) | ~constraints.is_seam[block.twin.members]
        if (is_wrong := is_alone | ~(misses <= allowed)).any():
            near = mesh.place(block.cells[is_wrong.argmax()])
            return f"a potential does not pass on across a seam near {near}"
    return ""


def _contact_flaw(side: Approximation, quadrature: Quadrature) -> str:
    """The two sides of a contact must meet point for point, and their fluxes add up to the data."""
    mesh = quadrature.mesh
    conditions = side.system.boundary
    contacts = [
        (part, block, cache)
        for part, block, cache in quadrature.facets
        if conditions[part].is_linked and not conditions[part].is_seam
    ]
    largest = 0.0
    # A level and a value may cancel. What is left of the field is then below their rounding.
    noise = EPSILON * max(map(abs, side.levels), default=0.0)
    for part, block, cache in contacts:
        distances = np.abs(block.points[: mesh.dimension] - block.twin.points[: mesh.dimension])
        is_apart = distances.max(axis=(0, 1)) > _ROUNDING * np.abs(mesh.points).max()
        if (is_wrong := is_apart | (block.twin.members == block.members)).any():
            near = mesh.place(block.cells[is_wrong.argmax()])
            return f"the sides of a joint do not meet near {near}"
        flux = block.normal_flux(side.coefficients)
        given = sample(conditions[part].fields.flux, block, cache)
        of_noise = noise * sample(conditions[part].fields.coefficient, block, cache)
        sizes = block.integrate(np.abs(flux) + np.abs(given) + of_noise)
        largest = max(largest, float(sizes.max()))
    surplus = side.link_surplus(quadrature)
    for _, block, _ in contacts:
        lost = block.integrate(np.abs(block.net_flux(surplus)))
        if not lost.max() <= _LINK_TOLERANCE * largest:
            return f"flux is lost at a joint near {mesh.place(block.cells[lost.argmax()])}"
    return ""
