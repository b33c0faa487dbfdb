"""Check the balls that stand for open space, by a function whose energy out there is known.

In n dimensions, with c = e . x / |x| about the centre, let u = (R / |x|)^(n - 2) (1 + c R / |x|).
Along each ray its energy beyond the sphere, per unit of area there, is k / R times

    (n - 2) (1 + 2 c) + ((n - 1)^2 c^2 + |e|^2 - c^2) / n.

Its image in the ball is w = 1 + e . y / R, which in space is divided by g.
"""

import numpy as np

from golsfem.arrays import Floats, by_label, dot, sum_by
from golsfem.errors import CheckError
from golsfem.mesh.seams.exterior import Image
from golsfem.reduction.stage import Stage

_RULE = {2: 20, 3: 11}
# The two energies may differ by this share for quadrature, and by this many strains of the gaps.
_TOLERANCE = 1e-5
_STRAIN_SAFETY = 10
# An e that no mesh is aligned with. Around an axis, it must lie along that.
_DIRECTION = np.array([0.4, 0.7, -0.5])


def check_exterior(before: Stage, after: Stage) -> None:
    """Each cone must hold the energy of the space beyond the open facet that it is glued to."""
    for image in after.exterior.images:
        _check_image(before, after, image)


def _check_image(before: Stage, after: Stage, image: Image) -> None:
    true = after.true_shape
    mesh = after.mesh
    boundary = mesh.boundary
    d = mesh.dimension
    n = d + true.is_axisymmetric
    centre, radius = image.opening.sphere
    direction = (_DIRECTION[:d] * (np.arange(d) >= true.is_axisymmetric))[:, None, None]
    bases = np.flatnonzero(boundary.parts == image.seam)
    facets = mesh.twins[bases]
    if not np.array_equal(np.sort(boundary.cells[facets]), np.sort(image.opening.facets.cells)):
        raise CheckError("the ball for open space is not glued to the open boundary")

    outer = true.on_facets(boundary.cells[facets], boundary.sides[facets], _RULE[d])
    rays = (outer.points - centre[:, None, None]) / radius
    c = dot(direction, rays)
    density = (n - 2) * (1 + 2 * c) + (((n - 1) ** 2 - 1) * c**2 + dot(direction, direction)) / n
    wanted = (density * outer.weights).sum(axis=0) / radius
    for region, rows in by_label(mesh.regions[boundary.cells[facets]]):
        wanted[rows] *= before.systems[0].regions[region].diffusion.entries[0].value

    assert mesh.map_numbers is not None
    energies = np.zeros(mesh.cell_count)
    for region, cells in by_label(mesh.regions, np.isin(mesh.regions, list(image.regions))):
        data = after.systems[0].regions[region]
        _, points, _, weights = true.on_cells(cells, _RULE[d])
        value, slope = _in_ball((points - image.centre[:, None, None]) / radius, direction, n)
        energy = data.diffusion(points) * dot(slope, slope) / radius**2
        energies[cells] = ((energy + data.reaction(points) * value**2) * weights).sum(axis=0)
    cones = boundary.cells[bases]
    found = sum_by(mesh.map_numbers + 1, energies)[mesh.map_numbers[cones] + 1]
    strains = true.strains(cones) + mesh.blur[cones]
    is_wrong = ~(np.abs(found - wanted) <= (_TOLERANCE + _STRAIN_SAFETY * strains) * wanted)
    if is_wrong.any():
        near = mesh.place(boundary.cells[facets[is_wrong.argmax()]])
        raise CheckError(f"the ball for open space does not hold its energy beyond {near}")


def _in_ball(points: Floats, direction: Floats, n: int) -> tuple[Floats, Floats]:
    """The image (q, m) of the function at `points` (d, q, m) of a unit ball, and its slope."""
    w = 1 + dot(direction, points)
    if n == 2:
        return w, direction
    g = (3 - dot(points, points)) / 2
    return w / g, direction / g + w * points / g**2
