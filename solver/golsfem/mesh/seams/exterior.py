"""Glue a second ball to an open boundary, as the image of all that lies beyond it.

Its cells are the cones from the centre to the open facets. It is moved along y until it is clear of
the domain, so that no point lies in two cells, and the axis of a solid of revolution stays put.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats, Integers, number_columns
from golsfem.mesh.curved.blending import blend, fit_displacements
from golsfem.mesh.curved.element_maps import ElementMaps
from golsfem.mesh.refinement.splits import split_in_turn, with_cells
from golsfem.mesh.seams.facets import TrueFacets
from golsfem.mesh.seams.glue import with_glue
from golsfem.mesh.seams.sphere import Sphere
from golsfem.mesh.simplicial import CurvedShape, Mesh

# The room between the balls, over the radius.
_CLEARANCE = 0.25


class Opening(NamedTuple):
    """m connected open `facets`, on this `sphere`.

    `beside` (m, d) has the boundary facet at the ridge that lies opposite each of their nodes.
    `strain` is how far the sides and interfaces miss the centre, over the radius.
    """

    facets: TrueFacets
    sphere: Sphere
    beside: Integers
    strain: float = 0.0

    @classmethod
    def of(cls, facets: TrueFacets, sphere: Sphere) -> "Opening":
        """The opening of these connected `facets`."""
        mesh = facets.mesh
        d = mesh.dimension
        everything = facets._replace(members=np.arange(len(mesh.boundary.parts)))
        numbers, _ = number_columns(everything.ridges[:, ::-1].reshape(-1, d - 1).T)
        owners = np.repeat(everything.members, d)
        others = np.bincount(numbers, owners).astype(np.intp)[numbers] - owners
        others[np.bincount(numbers)[numbers] != 2] = -1
        return cls(facets, sphere, others.reshape(-1, d)[facets.members])

    @property
    def is_rim(self) -> Flags:
        """Flag the ridges (m, d) at which the opening ends."""
        return ~np.isin(self.beside, self.facets.members)


class Image(NamedTuple):
    """The ball of an `opening`, which lies about this `centre` (d,).

    `regions` and `sides` give, for each of its new labels, that of the domain which it continues.
    `seam` is the label of its round part.
    """

    opening: Opening
    centre: Floats
    regions: dict[int, int]
    sides: dict[int, int]
    seam: int


def with_images(
    shape: CurvedShape, openings: Sequence[Opening], is_axisymmetric: bool
) -> tuple[CurvedShape, list[Image]]:
    """The `shape` with a ball for each opening, whose cells, maps and labels follow its own."""
    mesh = shape.mesh
    element_maps = shape.element_maps
    top = horizon(openings)
    images = []
    pairs = []
    for opening in openings:
        radius = opening.sphere.radius
        centre = opening.sphere.centre.copy()
        centre[1] = top + (1 + _CLEARANCE) * radius
        top = centre[1] + radius
        count = mesh.node_count
        mesh, element_maps, image = _with_image(mesh, element_maps, opening, centre)
        images.append(image)
        nodes = np.unique(opening.facets.nodes)
        pairs.append([nodes, count + np.arange(len(nodes))])
        # A reaction counts in the energy norm only in cells that do not touch the axis.
        if is_axisymmetric:
            spokes = np.array([pairs[-1][1], np.full(len(nodes), mesh.node_count - 1)])
            mesh = split_in_turn(mesh, spokes, np.full(2, 0.5))
    return CurvedShape(with_glue(mesh, np.hstack(pairs)), element_maps), images


def horizon(openings: Sequence[Opening]) -> float:
    """The height y that parts the domain from the images of its `openings`."""
    domain = openings[0].facets.mesh
    tops = [opening.sphere.centre[1] + opening.sphere.radius for opening in openings]
    return float(max(domain.points[:, 1].max(), *tops)) + _CLEARANCE * openings[0].sphere.radius


def _with_image(
    mesh: Mesh, element_maps: ElementMaps, opening: Opening, centre: Floats
) -> tuple[Mesh, ElementMaps, Image]:
    """The `mesh` and its maps, with the cones of one `opening` around the `centre` (d,)."""
    facets = opening.facets
    domain = facets.mesh
    count = len(facets.members)
    nodes, numbers = np.unique(facets.nodes, return_inverse=True)
    shift = centre - opening.sphere.centre
    points = np.vstack([mesh.points, domain.points[nodes] + shift, centre])
    bases = mesh.node_count + numbers.reshape(facets.nodes.shape)
    cones = np.column_stack([bases, np.full(count, len(points) - 1)])

    first_region = int(mesh.regions.max()) + 1
    regions, region_numbers = np.unique(domain.regions[facets.cells], return_inverse=True)
    seam = int(mesh.parts.max()) + 1
    is_rim = opening.is_rim
    sides, side_numbers = np.unique(
        domain.boundary.parts[opening.beside[is_rim]], return_inverse=True
    )
    parts = np.full(cones.shape, -1, dtype=np.int32)
    parts[:, :-1][is_rim] = seam + 1 + side_numbers
    parts[:, -1] = seam

    degree = element_maps.degree
    displacements = fit_displacements(bases, degree, facets.displacements, from_corners=1)
    maps = ElementMaps(
        degree,
        np.vstack([element_maps.vertices, points[cones]]),
        np.vstack([element_maps.displacements, blend(degree, cones, displacements)[0]]),
        np.append(element_maps.gaps, facets.gaps),
    )
    new_glue = (
        None
        if mesh.glue is None
        else np.append(mesh.glue, mesh.glue[-1] + 1 + np.arange(len(nodes) + 1))
    )
    larger = with_cells(
        replace(mesh, glue=new_glue),
        points,
        np.hstack([mesh.corners, cones.T]),
        np.hstack([mesh.parts, parts.T]),
        np.append(np.arange(mesh.cell_count), facets.cells),
    )
    assert mesh.map_numbers is not None
    blur = larger.blur.copy()
    blur[-count:] += opening.strain * opening.sphere.radius * larger.steepness()[-count:]
    larger = replace(
        larger,
        regions=np.append(mesh.regions, first_region + region_numbers).astype(np.int32),
        map_numbers=np.append(mesh.map_numbers, len(element_maps.gaps) + np.arange(count)),
        blur=blur,
    )
    by_region = dict(enumerate(regions.tolist(), first_region))
    by_side = dict(enumerate(sides.tolist(), seam + 1))
    return larger, maps, Image(opening, centre, by_region, by_side, seam)
