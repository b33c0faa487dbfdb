"""Check the boundary data that stand for a point, once Green's function is off the whole solid."""

import numpy as np

from golsfem.arrays import Floats, by_label, dot
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import CheckError, place
from golsfem.expressions.tree import evaluate
from golsfem.reduction.checks.weak_form import persistent_defect
from golsfem.reduction.singular.functions import inner
from golsfem.reduction.singular.green.integration import position_noise
from golsfem.reduction.singular.green.whole_body import WholeBody

# Rising degrees of quadrature for the check. A true defect stays, and that of a rule does not.
_CHECK_DEGREES = (20, 30, 45)
# The check allows this many times the noise of the integrals, so that rounding raises no alarm.
_CHECK_SAFETY = 40


def check_whole_body(done: WholeBody) -> None:
    """The fluxes that the boundary has gained must add up to the point's strength.

    On a held part, whose data do not show it, that is the flux of Green's function itself.
    """
    mesh = done.mesh
    boundary = mesh.boundary
    green = done.green

    def integrals(degree: int) -> Floats:
        found = [np.array([green.strength])]
        rule = simplex_rule(mesh.dimension - 1, degree)
        for label, facets in by_label(boundary.parts):
            before = done.before[done.side].boundary[label].fields
            after = done.systems[done.side].boundary[label]
            cells = boundary.cells[facets]
            corners = mesh.facet_sites(cells, boundary.sides[facets])
            areas = mesh.boundary_areas[facets]
            sites = corners[:, :1] + rule.points @ (corners - corners[:, :1])
            if not after.prescribes_value:
                gain = after.fields.flux(sites) - before.flux(sites)
                if before.coefficient:
                    value = evaluate([done.on_facets(label, facets, False)[0]], sites)[0]
                    gain = gain - before.coefficient(sites) * value
                found.append(rule.weights @ np.broadcast_to(gain, sites.shape[1:]) * areas)
                continue
            flux = done.fluxes(mesh.regions[cells[0]])
            normals = mesh.scaled_normals(cells, boundary.sides[facets])
            if done.is_silent[label]:  # it may come as near to the pole as it likes
                outflow = inner(flux, (normals[:, 0] / areas[0]).tolist())
                found.append(np.array([done.integrate(outflow, corners, areas, cells)[0]]))
            else:
                found.append(rule.weights @ dot(np.array(evaluate(flux, sites)), normals))
        return np.concatenate(found)

    noise = _CHECK_SAFETY * (position_noise(mesh, green) + mesh.blur.max())
    if defect := persistent_defect(integrals, _CHECK_DEGREES, noise):
        raise CheckError(
            f"the boundary data that stand for the point {place(green.pole)} are off by "
            f"{defect:.1g} in their net flux"
        )
