"""A very good conductor in series with layers in parallel, whose share of A's integral is tiny.

The conductance lies between Rayleigh's bounds. With k the conductor's diffusion and p its length,
and a that of the layers and q their length, a perfect conductor gives G = (integral of a)/q. Cuts
along the layers give at least G/(1 + p max(a)/(q k)).
"""

from decimal import Decimal

from benchmarks.hostile import ingredients
from benchmarks.hostile.box import LEFT, RIGHT
from benchmarks.hostile.case import Case, Condition, Equation, Output
from benchmarks.hostile.draw import Draw, rounded
from benchmarks.hostile.fields import UNIT, Field
from benchmarks.hostile.profiles import ONE, ZERO
from benchmarks.hostile.shapes import BUMPS, bump, position, step

FEATURES = ("offset", "far origin")


def build(draw: Draw) -> Case:
    """The slack is at most 2e-8 of the value."""
    draw.features |= {"contrast in diffusion", "narrow in diffusion"}
    box = draw.box
    conductor = Decimal("1e12")
    share = draw.size(-5, -2)
    height = min(rounded(draw.size(-2, 0) / share), Decimal(5000))
    at = position(draw, 1, ["across cells"])
    layers = bump(draw, 1, draw.pick(BUMPS), at, share * box.sizes[1]) * height + 1
    edge = position(draw, 0, ["on mesh line", "on mesh line", "off mesh line"])
    shape = step(draw, 0, edge, conductor, ZERO) + step(draw, 0, edge, ZERO, ONE) * layers
    drop = draw.signed() * draw.amplitude
    rest = box.sizes[0] - edge
    boundary = {
        LEFT: Condition("dirichlet", Field.of(draw.offset + drop)),
        RIGHT: Condition("dirichlet", Field.of(draw.offset)),
    }
    most = drop * draw.conductivity * box.integral(layers, RIGHT) / rest
    least = most / (1 + edge * (height + 1) / (rest * conductor))
    equation = Equation(ingredients.scaled(ingredients.aligned_tensor(draw), shape), boundary)
    return Case(equation, Output(flux={RIGHT: UNIT}), (most + least) / 2, abs(most - least) / 2)
