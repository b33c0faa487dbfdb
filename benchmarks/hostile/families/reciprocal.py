"""Any data, and an output whose adjoint is a polynomial z. For z = 1 it is a conservation law."""

from collections.abc import Mapping

from benchmarks.hostile import features, ingredients
from benchmarks.hostile.box import Side
from benchmarks.hostile.case import Case, Condition, Equation
from benchmarks.hostile.draw import Draw
from benchmarks.hostile.fields import NOTHING, UNIT, Field
from benchmarks.hostile.green import output_with_adjoint
from benchmarks.hostile.shapes import BUMPS, CONTINUOUS_BUMPS, POLYNOMIAL_BUMPS, modulation

FEATURES = (
    *features.shaped(*features.SOURCES, *features.BOUNDARY_DATA, "diffusion"),
    *features.DIRICHLET_SHAPES * 3,
    *features.ANYWHERE,
    *features.MILD_INSTABILITY,
    *["offset"] * 3,
    "strong inflow",
    "contrast in diffusion",
    "contrast in source",
    *["offset & narrow in dirichlet"] * 4,
    "offset & narrow in ambient",
    "contrast in source & narrow in source",
)


def _boundary(draw: Draw, kinds: Mapping[Side, str]) -> dict[Side, Condition]:
    def axes(side: Side) -> list[int]:
        return [axis for axis in range(draw.dimension) if axis != side.axis]

    # One formula for all Dirichlet sides keeps the data continuous at the corners.
    held = [side for side, kind in kinds.items() if kind == "dirichlet"]
    variation = draw.smooth()
    if held and draw.shapes("dirichlet"):
        shape = modulation(draw, "dirichlet", axes(held[0]), CONTINUOUS_BUMPS, tall=False)
        variation = draw.linear() * (shape - 1 if draw.chance(0.5) else shape)
    boundary = {x: Condition("dirichlet", variation * draw.amplitude + draw.offset) for x in held}
    for side, kind in kinds.items():
        if kind == "neumann" and (draw.shapes("neumann") or draw.extra(0.7)):
            value = draw.smooth() * draw.flux * modulation(draw, "neumann", axes(side))
            boundary[side] = Condition(kind, value)
        elif kind == "robin":
            ambient = draw.smooth() * draw.amplitude * modulation(draw, "ambient", axes(side))
            shape = modulation(draw, "robin", axes(side), POLYNOMIAL_BUMPS)
            coefficient = shape * ingredients.robin_coefficient(draw)
            boundary[side] = Condition(kind, ambient + draw.offset, coefficient)
    return boundary


def _adjoint(draw: Draw) -> Field:
    if not draw.chance(0.65, "exact adjoint"):
        return draw.linear() * draw.linear()
    # A conservation law does not feel the Dirichlet data.
    return UNIT if not draw.shapes("dirichlet") and draw.chance(0.4) else draw.linear()


def build(draw: Draw) -> Case:
    """The truth is an integral of the data against z."""
    box = draw.box
    tensor = ingredients.any_tensor(draw)
    shape = modulation(draw, "diffusion", bumps=("barrier", *BUMPS))
    flow = ingredients.shear_flow(draw)
    reaction = ingredients.any_reaction(draw)
    source = reaction * draw.offset
    flux_source = [NOTHING] * draw.dimension
    if draw.shapes("source") or not draw.shapes("dirichlet") or draw.extra(0.6):
        source += draw.smooth() * (draw.flux / draw.length) * modulation(draw, "source")
    if draw.shapes("flux source") or draw.extra(0.2):
        size = modulation(draw, "flux source") * draw.flux
        flux_source = [size * draw.signed() for _ in flux_source]
    roles = {"dirichlet": "dirichlet", "neumann": "neumann", "robin": "robin", "ambient": "robin"}
    needed = sorted({kind for role, kind in roles.items() if draw.shapes(role)})
    boundary = _boundary(draw, ingredients.side_kinds(draw, any(flow), needed))

    equation = Equation(
        ingredients.scaled(tensor, shape), boundary, flow, reaction, source, flux_source
    )
    return Case(equation, *output_with_adjoint(box, equation, _adjoint(draw)))
