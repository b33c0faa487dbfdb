"""Kelvin's inversion turns the space beyond an open boundary into a second ball.

About the centre, y = R^2 x / |x|^2. In the plane that keeps the energy. In space, let
u - V = (|y| / R) g (v - V), with g = (3 - |y|^2 / R^2) / 2 and the value V at infinity. The energy
beyond the sphere is then that of v, with the diffusion k g^2 and the reaction 3 k g / R^2
towards V. docs/theory/seams.md derives this.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from golsfem.errors import InputError
from golsfem.expressions.constants import Constant
from golsfem.expressions.tree import apply, number
from golsfem.mesh.seams.exterior import Image, Opening, horizon, with_images
from golsfem.mesh.seams.facets import TrueFacets
from golsfem.mesh.seams.sphere import sphere_of
from golsfem.problem.conditions import INSULATED, Dirichlet, Open, Seam
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.output import Output
from golsfem.problem.reading.data import at_key
from golsfem.problem.system import Coefficients, FirstOrderSystem
from golsfem.reduction.seams.continuation import (
    Continuation,
    check_apart,
    conductivity,
    continuation,
)
from golsfem.reduction.singular.functions import inner, offsets_from
from golsfem.reduction.singular.placing import place_point
from golsfem.reduction.stage import Exterior, Stage


def glue_exterior(stage: Stage) -> Stage:
    """Give each connected open boundary a ball, and make it a seam."""
    primal = stage.systems[0]
    open_parts = {part: each for part, each in enumerate(primal.boundary) if isinstance(each, Open)}
    if not open_parts:
        return stage
    assert stage.shape is not None
    true = stage.true_shape
    members = np.flatnonzero(np.isin(stage.mesh.boundary.parts, list(open_parts)))
    spheres = stage.stated.domain.spheres
    pieces = TrueFacets(stage.mesh, stage.element_maps, members).pieces()
    beyond = [
        continuation(true, primal, Opening.of(each, sphere_of(each, spheres))) for each in pieces
    ]
    openings = [each.opening for each in beyond]
    is_solid = stage.mesh.dimension == 3 or true.is_axisymmetric
    floats = is_solid and any(each.floats for each in beyond)
    with at_key(next(iter(open_parts.values())).value.key):
        check_apart(true, openings)
        if floats and len(beyond) > 1:
            raise InputError(
                "in space, the value at infinity can float only if the open boundary is in one "
                "piece; give each piece a number"
            )
    for point in (*stage.stated.sources, *stage.output.points):
        place_point(true, point)  # refuses one outside the domain, where a ball is about to be
    domain = stage.stated.domain
    assert stage.shape is domain.shape
    if not domain.extended:
        domain.extended.append(with_images(stage.shape, openings, true.is_axisymmetric))
    ((shape, images),) = domain.extended
    extended = _extended(primal, beyond, images, is_solid)
    larger = replace(
        stage, shape=shape, mesh=shape.mesh, exterior=Exterior(images, horizon(openings), floats)
    )
    return larger.restated(extended, _without_weights_beyond(stage.output, extended))


def _extended(
    primal: FirstOrderSystem,
    beyond: Sequence[Continuation],
    images: Sequence[Image],
    is_solid: bool,
) -> FirstOrderSystem:
    """The `primal` system, with data on the labels of the `images` too."""
    regions = list(primal.regions)
    boundary = [Seam() if isinstance(each, Open) else each for each in primal.boundary]
    for (_, value, _, held), image in zip(beyond, images, strict=True):
        for original in image.regions.values():
            k = conductivity(primal.regions[original])
            assert k is not None
            diffusion = replace(primal.regions[original].diffusion, entries=(k,), shape=())
            regions.append(
                _in_ball(diffusion, image, value) if is_solid else Coefficients(diffusion)
            )
        boundary.append(Seam())
        boundary += [
            Dirichlet(value) if part in held else INSULATED for part in image.sides.values()
        ]
    return FirstOrderSystem(tuple(regions), tuple(boundary))


def _in_ball(diffusion: Field, image: Image, value: Field) -> Coefficients:
    """The equation for v in the ball of an `image`, for space with this `diffusion`."""
    offsets = offsets_from(image.centre)
    radius = number(Constant.exactly(image.opening.sphere.radius))
    curvature = apply("/", 1, apply("*", radius, radius))
    g = apply("/", apply("-", 3, apply("*", curvature, inner(offsets, offsets))), 2)
    (k,) = diffusion.entries
    reaction = Field((apply("*", apply("*", 3, apply("*", k, curvature)), g),), key=diffusion.key)
    return Coefficients(
        diffusion=replace(diffusion, entries=(apply("*", k, apply("**", g, 2)),)),
        reaction=reaction,
        source=reaction * value,
    )


def _without_weights_beyond(output: Output, extended: FirstOrderSystem) -> Output:
    """The `output`, with weights of zero on the new labels of the `extended` system."""
    cells = [NOTHING] * (len(extended.regions) - len(output.volume))
    parts = [NOTHING] * (len(extended.boundary) - len(output.trace))
    return replace(
        output,
        volume=[*output.volume, *cells],
        gradient=[*output.gradient, *cells],
        known=[*output.known, *cells],
        trace=[*output.trace, *parts],
        flux=[*output.flux, *parts],
        exact=None,
    )
