"""Check that the weights which carry a trace into the cells give a known function its trace."""

import numpy as np

from golsfem.arrays import Floats, by_label
from golsfem.elements.quadrature import simplex_rule
from golsfem.errors import CheckError
from golsfem.mesh.building.cuts import inner_sides
from golsfem.reduction.checks.weak_form import (
    Jet,
    Quadratic,
    cell_terms,
    persistent_defect,
    regions_of,
    weighted,
)
from golsfem.reduction.sizes import stated_shape
from golsfem.reduction.stage import Stage

# Rising degrees of quadrature. A true defect stays, and that of a rule does not.
_DEGREES = (8, 16, 26)
# The weights come from the perturbed cells, and may be off by this many times their blur.
_BLUR_SAFETY = 100


def check_traces(before: Stage, after: Stage) -> None:
    """The adjoint's loads `after` must be those `before`, plus the output's interface traces.

    Those are integrated directly, on the uncut shape, for u = offset + a known potential.
    """
    interface_traces = before.output.interface_traces
    if not interface_traces:
        return
    mesh = after.mesh
    uncut = stated_shape(before.stated, before.shape, uncut=True)
    function = Quadratic(mesh.points.mean(axis=0), mesh.extent)
    zero = Jet.zero(mesh.dimension)

    def integrals(degree: int) -> Floats:
        found = []
        for trace_term in interface_traces:
            group = uncut.mesh.boundary_groups[trace_term.group]
            sides, cells = map(np.ravel, inner_sides(uncut.mesh, group))
            sites, points, _, weights = uncut.on_facets(cells, sides, degree)
            values = function(sites).value + before.offset
            found.append((trace_term.weight(points) * values * weights).sum(axis=0))
        rule = simplex_rule(mesh.dimension, degree)
        for label, cells in by_label(mesh.regions):
            old = regions_of(before.systems, before.mesh.regions[cells[0]])
            new = regions_of(after.systems, label)
            if new[1] is old[1]:
                continue
            sites = mesh.sited(rule.points @ mesh.cell_vertices(cells), cells)
            for sign, data in ((1, old), (-1, new)):
                terms = cell_terms(data, sites, function(sites), zero).sum(axis=0)
                terms = weighted(terms, data[0].geometry.weight, sites)
                found.append(sign * rule.weights @ terms * mesh.volumes[cells])
        return np.concatenate(found)

    if defect := persistent_defect(integrals, _DEGREES, _BLUR_SAFETY * float(mesh.blur.min())):
        raise CheckError(
            f"the weights for this inner trace are off by {defect:.1g} on a known function",
            interface_traces[0].weight.key,
        )
