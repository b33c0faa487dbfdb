"""Check a harmonic function that was taken off the whole solid, with the data that it has left."""

import numpy as np

from golsfem.arrays import by_label
from golsfem.errors import CheckError, place
from golsfem.expressions.tree import apply
from golsfem.reduction.singular.functions import inner, times, total
from golsfem.reduction.singular.whole_body import WholeBody

# The integrals add up to zero within this share of their sizes, plus so many times their radii.
_TOLERANCE = 1e-6
_CHECK_SAFETY = 10


def check_whole_body(done: WholeBody) -> None:
    """Green's second identity must hold for S and a linear function t, which is 1 at the pole:

        sigma + <A0 grad S . n, t> - <A0 grad t . n, S> = 0.

    Each part's new datum supplies one of S and its flux. The identity fails if S is torn anywhere
    in the solid, or has another source there.
    """
    mesh = done.mesh
    boundary = mesh.boundary
    function = done.function
    slope = np.sin(1.0 + np.arange(mesh.dimension)) / mesh.extent
    terms = [function.strength]
    radius = 0.0
    for label, facets in by_label(boundary.parts):
        before = done.before[done.side].boundary[label].fields
        after = done.systems[done.side].boundary[label]
        cells = boundary.cells[facets]
        region = mesh.regions[cells[0]]
        sites = mesh.facet_sites(cells, boundary.sides[facets])
        areas = mesh.boundary_areas[facets]
        normals = mesh.scaled_normals(cells, boundary.sides[facets])
        value, flux = done.on_facets(label, facets, is_bounded=False)
        test = total(
            1 - float(slope @ function.pole), inner(slope.tolist(), done.positions(region))
        )
        test_flux = done.pulled(region, list(map(total, (function.diffusion @ slope).tolist())))
        if after.prescribes_value:  # such a part's facets need not share a normal
            value = (before.value + -after.fields.value).entries[0]
            pairs = zip(flux, test_flux, normals, strict=True)
        else:
            gain = (after.fields.flux + -before.flux).entries[0]
            outflow = apply("-", gain, times(before.coefficient.entries[0], value))
            pairs = zip([outflow], [inner(test_flux, done.normals[label])], [areas], strict=True)
        for of_function, of_test, measures in pairs:
            if len(used := np.flatnonzero(measures)):
                integrand = apply("-", times(of_function, test), times(value, of_test))
                found = function.integrate(
                    done.true, integrand, sites[..., used], measures[used], cells[used]
                )
                terms.append(found[0])
                radius += found[1]
    defect = abs(sum(terms))
    size = float(np.abs(terms).sum())
    if not defect <= _TOLERANCE * size + _CHECK_SAFETY * radius:
        raise CheckError(
            f"the boundary data that stand for the singular part near {place(function.pole)} are "
            f"off by {defect / size:.1g} on a known function"
        )
