"""Layers in series and in parallel.

If u(t) solves a two-point problem along the first axis, then it also solves the problem in which
all coefficients, sources and fluxes are multiplied by a positive function of the other
coordinates, with the other sides insulated. The diffusion across does not matter.
"""

from dataclasses import replace
from decimal import Decimal

from benchmarks.hostile import features, ingredients
from benchmarks.hostile.box import LEFT, RIGHT, Side
from benchmarks.hostile.case import Case, Condition, Equation
from benchmarks.hostile.draw import Draw, rounded
from benchmarks.hostile.fields import NOTHING, UNIT, Field
from benchmarks.hostile.ingredients import along_first_axis
from benchmarks.hostile.profiles import ONE, ZERO
from benchmarks.hostile.shapes import BUMPS, POLYNOMIAL_BUMPS, modulation
from benchmarks.hostile.two_point import End, Operator

FEATURES = (
    *features.shaped(*features.COEFFICIENTS, *features.SOURCES, "weight", "diffusion"),
    *features.ANYWHERE,
    *features.MILD_INSTABILITY * 2,
    *features.STRONG_INSTABILITY * 2,
    *["contrast in diffusion"] * 4,
    "contrast in source",
    *["offset", "far origin"] * 2,
    "contrast in source & narrow in source",
    "contrast in diffusion & narrow in diffusion",
)


def _along(draw: Draw, role: str) -> Field:
    return modulation(draw, role, [0], POLYNOMIAL_BUMPS)


def _condition(draw: Draw, kind: str) -> Condition:
    if kind == "neumann":
        return Condition(kind, Field.of(draw.signed() * draw.flux))
    value = Field.of(draw.offset + draw.signed() * draw.amplitude)
    return Condition(kind, value, Field.of(ingredients.robin_coefficient(draw)))


def _end(side: Side, condition: Condition) -> End:
    value = condition.value.constant
    coefficient = condition.coefficient.constant
    assert value is not None and coefficient is not None
    if condition.kind == "robin":
        return End(coefficient, Decimal(-side.sign), coefficient * value)
    return (
        End(ONE, ZERO, value)
        if condition.kind == "dirichlet"
        else End(ZERO, ONE, side.sign * value)
    )


def _reaction_size(draw: Draw, operator: Operator, ends: list[End]) -> Decimal:
    """A multiple of operator.c: positive, or placed against the operator's resonances."""
    if draw.wants("mild negative reaction"):
        return -rounded(operator.resonance(ends[0], ends[1], 1) * draw.rng.uniform(0.05, 0.7))
    if draw.wants("near resonance"):
        resonance = operator.resonance(ends[0], ends[1], draw.rng.choice([1, 1, 2, 3]))
        return -rounded(Decimal(resonance) * (1 + draw.rng.choice([-1, 1]) * draw.size(-4, -1)), 6)
    if draw.wants("beyond resonance"):
        return -rounded(operator.resonance(ends[0], ends[1], 1) * draw.rng.uniform(1.2, 12), 3)
    resistance = sum((b - a) / operator.a((a + b) / 2) for a, b in operator.layers())
    mass = operator.c.integral(operator.length)
    return rounded(ingredients.reaction_number(draw) / (resistance * mass))


def build(draw: Draw) -> Case:
    """Flow and reaction are scaled to the layers, so that shooting loses few digits."""
    series = parallel = UNIT
    if draw.chance(0.6):
        series = modulation(draw, "diffusion", [0], ("barrier", "barrier", "plateau"))
    else:
        parallel = modulation(draw, "diffusion", range(1, draw.dimension), BUMPS)
    flow = _along(draw, "convection")
    density = _along(draw, "reaction")
    diffusion = (series * draw.conductivity).profile()
    operator = Operator(draw.box.sizes[0], diffusion, flow.profile(), density.profile())
    peclet = sum(
        (b - a) * operator.b((a + b) / 2) / diffusion((a + b) / 2) for a, b in operator.layers()
    )
    flow *= rounded(ingredients.peclet_number(draw) / peclet)
    operator = replace(operator, b=flow.profile())

    kinds = {LEFT: ingredients.left_kind(draw, bool(flow))}
    kinds[RIGHT] = draw.rng.choice(
        ("dirichlet", "robin") if kinds[LEFT] == "neumann" else ("dirichlet", *ingredients.KINDS)
    )
    conditions = {side: _condition(draw, kind) for side, kind in kinds.items()}
    ends = [_end(side, condition) for side, condition in conditions.items()]
    reaction = density * _reaction_size(draw, operator, ends)

    source = flux_source = NOTHING
    if draw.shapes("source") or draw.extra(0.8):
        source = draw.smooth([0]) * (draw.flux / draw.length) * _along(draw, "source")
    if draw.shapes("flux source") or draw.extra(0.2):
        flux_source = draw.smooth([0]) * draw.flux * _along(draw, "flux source")
    source += reaction * draw.offset

    output = ingredients.any_output(draw, kinds, POLYNOMIAL_BUMPS)
    factors = [x for weight in output.weights() for term in weight.terms for x in term.factors]
    breaks = [start for x in factors if x.axis == 0 for start in x.profile.starts]
    u, s = replace(operator, c=reaction.profile()).solve(
        source.profile(), flux_source.profile(), ends[0], ends[1], breaks
    )
    slope = along_first_axis(draw, Field.along(0, u.derivative()))
    flux = along_first_axis(draw, Field.along(0, s) * parallel)
    equation = Equation(
        ingredients.scaled(ingredients.aligned_tensor(draw), series * parallel),
        {
            side: replace(x, value=x.value * parallel)
            if x.kind == "neumann"
            else replace(x, coefficient=x.coefficient * parallel)
            for side, x in conditions.items()
        },
        along_first_axis(draw, flow * parallel),
        reaction * parallel,
        source * parallel,
        along_first_axis(draw, flux_source * parallel),
    )
    return Case(equation, output, output.at(draw.box, Field.along(0, u), slope, flux))
