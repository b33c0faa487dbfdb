"""Check the smooth loads that stand for a point, once Green's function is taken off."""

import numpy as np

from golsfem.arrays import Floats
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import CheckError, place
from golsfem.expressions.tree import ONE
from golsfem.reduction.checks.weak_form import Jet, persistent_defect, weighted
from golsfem.reduction.singular.green.cutoff import Cutoff
from golsfem.reduction.singular.green.integration import position_noise

# Rising degrees of quadrature for the check. A true defect stays, and that of a rule does not.
_CHECK_DEGREES = (12, 20, 30)
# The check allows this many times the noise of the integrals, so that rounding raises no alarm.
_CHECK_SAFETY = 40


def check_ring(cutoff: Cutoff) -> None:
    """The new loads must give a linear function its value at the pole, times the strength.

    They lie in the ring of cells where the cutoff of Green's function S falls from 1 to 0. Beside a
    plane in which S is mirrored, the function is a constant. That tests the net flux of S.
    """
    mesh = cutoff.mesh
    green = cutoff.green
    slope = np.sin(1.0 + np.arange(mesh.dimension)) / green.length
    known = [-green.strength]
    if green.mirror is not None:
        slope = 0 * slope
        if green.mirror.is_held:
            known += [cutoff.against_mirror(facet, ONE)[0] for facet in cutoff.mirror_facets()]
    slope[0] *= not green.is_turned

    def integrals(degree: int) -> Floats:
        found = [np.array(known)]
        rule = simplex_rule(mesh.dimension, degree)
        for label, cells in cutoff.labels():
            if cutoff.cutoffs[label] is ONE:
                continue
            straight = rule.points @ mesh.cell_vertices(cells)
            sites, points, jacobians = cutoff.true.mapped(straight, cells)
            offsets = points - green.pole[:, None, None]
            test = Jet(1 + np.tensordot(slope, offsets, 1), np.tensordot(slope, jacobians, 1))
            for sign, systems in ((1, cutoff.systems), (-1, cutoff.before)):
                data = systems[cutoff.side].regions[label]
                terms: Floats = data.source(sites) * test.value
                if data.flux_source:
                    terms = terms - (data.flux_source(sites) * test.gradient).sum(axis=0)
                terms = weighted(terms, data.geometry.weight, sites)
                found.append(sign * rule.weights @ terms * mesh.volumes[cells])
        return np.concatenate(found)

    cells = np.concatenate([cells for _, cells in cutoff.labels()])
    blur = (mesh.blur[cells] + cutoff.true.strains(cells)).max()
    noise = _CHECK_SAFETY * (position_noise(mesh, green) + blur)
    if defect := persistent_defect(integrals, _CHECK_DEGREES, noise):
        raise CheckError(
            f"the smooth loads that stand for the point {place(green.pole)} are off by "
            f"{defect:.1g} on a known function"
        )
