"""The flux between two opposite Dirichlet sides, which is all cancellation under an offset.

The adjoint is linear, so the flux is A[0][0]/length times the integral of the difference of the
two sides' data. Without a shape in the data, u is linear too, and only rounding is left.
"""

from benchmarks.hostile import features, ingredients
from benchmarks.hostile.box import LEFT, RIGHT
from benchmarks.hostile.case import Case, Condition, Equation, Output
from benchmarks.hostile.draw import Draw
from benchmarks.hostile.fields import UNIT, Field
from benchmarks.hostile.shapes import CONTINUOUS_BUMPS, modulation

FEATURES = (
    *features.ANYWHERE,
    *features.DIRICHLET_SHAPES,
    *["offset", "offset & narrow in dirichlet"] * 4,
)


def build(draw: Draw) -> Case:
    """The difference is a constant, a constant with a shape, or the shape alone."""
    box = draw.box
    tensor = ingredients.aligned_tensor(draw)
    shape = modulation(draw, "dirichlet", range(1, draw.dimension), CONTINUOUS_BUMPS, tall=False)
    draw.features.add("exact adjoint")
    if not draw.shapes("dirichlet"):
        draw.features.add("linear solution")
    elif draw.chance(0.6):
        shape -= 1
    drop = shape * (draw.signed() * draw.amplitude)
    boundary = {
        LEFT: Condition("dirichlet", drop + draw.offset),
        RIGHT: Condition("dirichlet", Field.of(draw.offset)),
    }
    value = box.integral(tensor[0][0] * drop, LEFT) / box.sizes[0]
    return Case(Equation(tensor, boundary), Output(flux={RIGHT: UNIT}), value)
