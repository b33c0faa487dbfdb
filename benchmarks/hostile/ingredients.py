"""Random coefficients, conditions and outputs that several families share."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from benchmarks.hostile.box import LEFT, TURNS, Side, rotation, turned_tensor
from benchmarks.hostile.case import Output
from benchmarks.hostile.draw import Draw
from benchmarks.hostile.fields import NOTHING, Field, Vector
from benchmarks.hostile.profiles import ONE, ZERO
from benchmarks.hostile.shapes import BUMPS, modulation

KINDS = ("dirichlet", "neumann", "robin")


def aligned_tensor(draw: Draw) -> Sequence[Vector]:
    """A constant diffusion that is diagonal in the box's axes, with A[0][0] the conductivity."""
    ratios = [ONE] * draw.dimension
    if draw.wants("anisotropy") or draw.wants("rotated anisotropy"):
        exponent = draw.rng.uniform(1, draw.rng.choice([3, 12, 12])) * draw.rng.choice([-1, 1])
        ratios[1] = draw.size(exponent, exponent)
    return [
        [Field.of(draw.conductivity * ratio if i == j else 0) for j in range(draw.dimension)]
        for i, ratio in enumerate(ratios)
    ]


def any_tensor(draw: Draw) -> Sequence[Vector]:
    """A constant diffusion. If it is rotated, then perhaps against the box's sides too."""
    tensor = aligned_tensor(draw)
    if "rotated anisotropy" in draw.wishes and draw.chance(0.5):
        return turned_tensor(rotation(draw.dimension, *draw.rng.choice(TURNS)), tensor)
    return tensor


def scaled(tensor: Sequence[Vector], factor: Field) -> Sequence[Vector]:
    """Each entry times `factor`."""
    return [[entry * factor for entry in row] for row in tensor]


def along_first_axis(draw: Draw, component: Field) -> Vector:
    """The vector (component, 0[, 0])."""
    return [component] + [NOTHING] * (draw.dimension - 1)


def peclet_number(draw: Draw) -> Decimal:
    """The strength of a flow from left to right, if there is one."""
    if draw.wants("strong inflow"):
        return draw.number(3, 25)
    if draw.wants("mild inflow"):
        return draw.number(0.1, 1.5)
    return draw.size(-0.5, 1) if draw.shapes("convection") or draw.extra(0.25) else ZERO


def reaction_number(draw: Draw) -> Decimal:
    """The strength of a positive reaction, if there is one."""
    is_present = draw.shapes("reaction") or draw.extra(0.7 if draw.offset else 0.35)
    return draw.size(-1, 1.7) if is_present else ZERO


def shear_flow(draw: Draw) -> Vector:
    """A flow from left to right that is free of divergence."""
    speed = peclet_number(draw) * draw.transfer
    return along_first_axis(draw, modulation(draw, "convection", range(1, draw.dimension)) * speed)


def any_reaction(draw: Draw) -> Field:
    """None, a positive one, or a negative one that is small in the problem's units."""
    strength = -draw.size(-2, -0.5) if draw.wants("mild negative reaction") else None
    size = (strength or reaction_number(draw)) * draw.transfer / draw.length
    return modulation(draw, "reaction", tall=strength is None) * size


def left_kind(draw: Draw, has_flow: bool) -> str:
    """The condition where a flow enters. It is a Dirichlet one, unless inflow is wished for."""
    if draw.wants("mild inflow") or draw.wants("strong inflow"):
        return draw.rng.choice(["neumann", "robin"])
    return "dirichlet" if has_flow else draw.rng.choice(("dirichlet", *KINDS))


def side_kinds(draw: Draw, has_flow: bool, needed: Sequence[str] = ()) -> dict[Side, str]:
    """A condition for each side. The `needed` kinds occur, and so does one that fixes u."""
    others = [side for side in draw.box.sides if side != LEFT]
    draw.rng.shuffle(others)
    kinds = list(needed) or [draw.rng.choice(["dirichlet", "dirichlet", "robin"])]
    if set(kinds) == {"neumann"}:
        kinds.append("dirichlet")
    kinds += [draw.rng.choice(("neumann", *KINDS)) for _ in others[len(kinds) :]]
    return {LEFT: left_kind(draw, has_flow), **dict(zip(others, kinds, strict=True))}


def robin_coefficient(draw: Draw) -> Decimal:
    """A coefficient whose reciprocal is a finite decimal too."""
    return draw.transfer * Decimal(draw.rng.choice(["0.1", "0.5", "1", "2", "5", "20", "1000"]))


def any_output(draw: Draw, kinds: Mapping[Side, str], bumps: Sequence[str] = BUMPS) -> Output:
    """One or more of the four terms. `kinds` holds the sides that are not insulated."""
    names = ["volume", "gradient", "trace", "flux"]
    terms = draw.rng.sample(names, draw.rng.choice([2, 4]) if draw.extra(0.5) else 1)
    side = draw.rng.choice(list(kinds))
    touching = [x for x, kind in kinds.items() if kind == "dirichlet" and x.axis != side.axis]
    # A flux weight must be continuous along the Dirichlet boundary.
    flux_sides = list(kinds) if touching and kinds[side] == "dirichlet" else [side]
    is_continuous = "flux" in terms and kinds[side] == "dirichlet"
    if is_continuous and {"jump in weight", "contrast in weight"} & set(draw.wishes):
        terms = [x for x in terms if x != "flux"] or ["volume"]
        is_continuous = False
    if is_continuous:
        bumps = [shape for shape in bumps if shape != "plateau"]
    in_cells = "volume" in terms or "gradient" in terms
    axes = [axis for axis in range(draw.dimension) if in_cells or axis != side.axis]
    shape = modulation(draw, "weight", axes, bumps, tall=not is_continuous)

    def weight(term: str, unit: Decimal) -> Field:
        return draw.smooth() * unit * shape if term in terms else NOTHING

    flux = weight("flux", 1 / draw.transfer)
    return Output(
        weight("volume", 1 / draw.length),
        [weight("gradient", ONE) for _ in range(draw.dimension)],
        {side: weight("trace", ONE)},
        dict.fromkeys(flux_sides, flux),
    )
