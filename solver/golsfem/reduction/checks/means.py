"""Check that the density by which a mean's weight is multiplied does average over its group."""

import numpy as np

from golsfem.arrays import Floats, Integers, by_label
from golsfem.elements.true_shape import TrueShape
from golsfem.errors import CheckError
from golsfem.mesh.building.cuts import group_facets, inner_sides
from golsfem.problem.output import Mean
from golsfem.reduction.sizes import RULE, stated_shape
from golsfem.reduction.stage import MeanDensity, Stage

# The weights must give a group's centroid to within this share of the domain's size.
_CHECK_TOLERANCE = 1e-6
# On straight facets the centroid's integrand is at most quadratic, even around an axis.
_STRAIGHT_RULE = 2
# A cheap rule checks the volume, to within what it can do on coarse curved cells.
_CHECK_RULE = 6
_VOLUME_TOLERANCE = 1e-3


def check_means(before: Stage, after: Stage) -> None:
    """Each mean's density must give a constant its value, and on facets give the centroid."""
    for mean, densities in zip(before.output.means, after.mean_densities, strict=True):
        check = _check_on_facets if mean.is_on_facets else _check_on_cells
        check(before, mean, densities)


def _check_on_cells(stage: Stage, mean: Mean, densities: MeanDensity) -> None:
    true = stated_shape(stage.stated, stage.shape)
    mean_of_one = 0.0
    for label, cells in by_label(true.mesh.regions):
        if label in densities.by_label:
            mean_of_one += densities.by_label[label].value * true.volumes(cells, _CHECK_RULE).sum()
    if abs(mean_of_one - 1) > _VOLUME_TOLERANCE:
        cause = "the weight of this mean does not give a constant its value"
        raise CheckError(cause, mean.weight.key)


def _check_on_facets(stage: Stage, mean: Mean, densities: MeanDensity) -> None:
    """The `densities` by part, and that on the interface, must give the group's centroid."""
    cut = stated_shape(stage.stated, stage.shape)
    whole = stated_shape(stage.stated, stage.shape, uncut=True)
    assert mean.group is not None
    group = whole.mesh.boundary_groups[mean.group]
    origin = whole.mesh.points.mean(axis=0)[:, None, None]

    def moments(true: TrueShape, cells: Integers, sides: Integers) -> Floats:
        """The integrals (d + 1,) of 1 and of the scaled coordinates."""
        samples = true.on_facets(cells, sides, RULE if true.element_maps else _STRAIGHT_RULE)
        offsets = (samples.points - origin) / whole.mesh.extent
        return np.append(samples.weights.sum(), (offsets * samples.weights).sum(axis=(1, 2)))

    direct = moments(whole, *group_facets(whole.mesh, group))
    found = np.zeros_like(direct)
    boundary = cut.mesh.boundary
    for part, density in densities.by_label.items():
        members = boundary.parts == part
        found += density.value * moments(cut, boundary.cells[members], boundary.sides[members])
    if on_interface := densities.on_interface:
        sides, cells = map(np.ravel, inner_sides(whole.mesh, group))
        found += on_interface.value * moments(whole, cells, sides)
    if np.abs(found - direct / direct[0]).max() > _CHECK_TOLERANCE:
        raise CheckError("the weights of this mean do not average over its group", mean.weight.key)
