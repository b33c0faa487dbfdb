"""A polynomial solution, often a linear one, under any coefficients and any weights.

With a constant tensor K, the flux is s = -K grad u. Where the diffusion A differs from K, the flux
source f2 = (K - A) grad u makes up for it.
"""

from benchmarks.hostile import features, ingredients
from benchmarks.hostile.case import Case, Condition, Equation
from benchmarks.hostile.draw import Draw
from benchmarks.hostile.fields import Field, divergence, dot, gradient
from benchmarks.hostile.green import output_with_adjoint
from benchmarks.hostile.shapes import BUMPS, modulation

FEATURES = (
    *features.shaped(*features.COEFFICIENTS, "weight", "weight"),
    *features.ANYWHERE,
    *["offset", "far origin", "rotated anisotropy"] * 4,
    *features.MILD_INSTABILITY,
    "strong inflow",
    "contrast in weight",
)


def build(draw: Draw) -> Case:
    """The truth is the output's definition at u and s."""
    variation = draw.linear()
    if not draw.chance(0.6, "linear solution"):
        variation *= draw.linear()
    u = variation * draw.amplitude + draw.offset
    tensor = ingredients.any_tensor(draw)
    slope = gradient(u, draw.dimension)
    flux = [dot(row, slope) * -1 for row in tensor]
    shape = modulation(draw, "diffusion", bumps=("barrier", *BUMPS))
    flow = ingredients.shear_flow(draw)
    reaction = ingredients.any_reaction(draw)
    kinds = ingredients.side_kinds(draw, any(flow))
    boundary = {}
    for side, kind in kinds.items():
        outflow = flux[side.axis] * side.sign
        coefficient = ingredients.robin_coefficient(draw)
        values = {"dirichlet": u, "neumann": outflow, "robin": u - outflow * (1 / coefficient)}
        boundary[side] = Condition(kind, values[kind], Field.of(coefficient))
    equation = Equation(
        ingredients.scaled(tensor, shape),
        boundary,
        flow,
        reaction,
        divergence(flux) + dot(flow, slope) + reaction * u,
        [entry * (shape - 1) for entry in flux],
    )
    if not draw.shapes("weight") and draw.chance(0.4, "exact adjoint"):
        output = output_with_adjoint(draw.box, equation, draw.linear())[0]
    else:
        output = ingredients.any_output(draw, kinds)
    return Case(equation, output, output.at(draw.box, u, slope, flux))
