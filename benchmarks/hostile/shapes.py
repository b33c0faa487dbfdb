"""Jumps, kinks, narrow features and contrasts, as positive factors for any datum."""

from collections.abc import Sequence
from decimal import Decimal

from benchmarks.hostile.draw import Draw, rounded
from benchmarks.hostile.features import PLACEMENTS
from benchmarks.hostile.fields import UNIT, Field, written
from benchmarks.hostile.profiles import ONE, ZERO, Profile

BUMPS = ("plateau", "tent", "gaussian")
POLYNOMIAL_BUMPS = ("plateau", "tent")
CONTINUOUS_BUMPS = ("tent", "gaussian", "gaussian")
_USUAL_PLACEMENTS = ("on mesh line", *PLACEMENTS)


def position(draw: Draw, axis: int, placements: Sequence[str] = _USUAL_PLACEMENTS) -> Decimal:
    """A value of t[axis]: on a mesh line, 1e-12 of the box away from one, or anywhere."""
    placement = draw.pick(placements)
    if placement == "across cells":
        share = draw.number(1.5, 8.5) / 10
    else:
        share = draw.drawn.setdefault(axis, draw.number(0.3, 0.7))
    if placement == "off mesh line":
        share += draw.rng.choice([-1, 1]) * Decimal("1e-12")
    return share * draw.box.sizes[axis]


def step(draw: Draw, axis: int, at: Decimal, before: Decimal, after: Decimal) -> Field:
    """One value for t[axis] < `at`, and another beyond."""
    left, right = draw.box.comparands(axis, at)
    text = f"where({left} < {right}, {written(before)}, {written(after)})"
    return Field.along(axis, Profile([ZERO, at], [[before], [after]]), text)


def kink(draw: Draw, axis: int) -> Field:
    """1 + k |t - p| or 1 + k max(t - p, 0), which stays below 3."""
    at = position(draw, axis)
    slope = draw.number(0.3, 2) / draw.box.sizes[axis]
    past = draw.box.past(axis, at)
    first, text = ([at, -ONE], f"abs{past}") if draw.chance(0.5) else ([ZERO], f"max({past}, 0)")
    return Field.along(axis, Profile([ZERO, at], [first, [ZERO, ONE]]), text) * slope + 1


def band(
    draw: Draw, axis: int, at: Decimal, width: Decimal, inside: Decimal, outside: Decimal
) -> Field:
    """One value for |t[axis] - `at`| < `width`, and another elsewhere."""
    test = f"abs{draw.box.past(axis, at)} < {written(width)}"
    profile = Profile([ZERO, at - width, at + width], [[outside], [inside], [outside]])
    return Field.along(axis, profile, f"where({test}, {written(inside)}, {written(outside)})")


def bump(draw: Draw, axis: int, shape: str, at: Decimal, width: Decimal) -> Field:
    """One of the `BUMPS`, of height 1."""
    if shape == "plateau":
        return band(draw, axis, at, width, ONE, ZERO)
    past = draw.box.past(axis, at)
    if shape == "gaussian":
        profile = Profile([ZERO], [[ONE]], (at, width))
        return Field.along(axis, profile, f"exp(-({past}/{written(width)})**2)")
    pieces = [[ZERO], [ZERO, 1 / width], [ONE, -1 / width], [ZERO]]
    profile = Profile([ZERO, at - width, at, at + width], pieces)
    return Field.along(axis, profile, f"max(0, 1 - abs{past}/{written(width)})")


def narrow(draw: Draw, axes: Sequence[int], shapes: Sequence[str], tall: bool = True) -> Field:
    """1, but for a strip or a spot of relative width 1e-2 to 1e-9.

    A barrier, or a `tall` bump, mostly has an effect of order one however narrow it is.
    """
    # No method that can only sample will find a feature much narrower than this.
    narrowest = -2 if "callable" in draw.wishes else draw.rng.choice([-3, -6, -9, -9])
    shape = draw.pick(shapes)
    share = draw.size(narrowest, -2)
    strength = draw.size(-1, 1) if draw.chance(0.75) else draw.size(-7, -1)
    is_spot = len(axes) > 1 and shape != "barrier" and draw.chance(0.2)
    result = UNIT
    area = ONE
    for axis in draw.rng.sample(axes, 2 if is_spot else 1):
        at = position(draw, axis, ("across cells", "across cells", "on mesh line"))
        width = share * draw.box.sizes[axis]
        if shape == "barrier":
            return band(draw, axis, at, width, rounded(share / (share + strength)), ONE)
        result = result * bump(draw, axis, shape, at, width)
        area = area * share
    return result * (min(rounded(strength / area), Decimal("1e12")) if tall else strength) + 1


def contrast(draw: Draw, axis: int) -> Field:
    """1 on one side of a plane, and 1e-12 to 1e12 on the other."""
    values = [ONE, draw.size(3, 12) if draw.chance(0.7) else draw.size(-12, -3)]
    draw.rng.shuffle(values)
    return step(draw, axis, position(draw, axis), *values)


def modulation(
    draw: Draw,
    role: str,
    axes: Sequence[int] | None = None,
    bumps: Sequence[str] = BUMPS,
    tall: bool = True,
) -> Field:
    """The product of all the shapes that are wished for in `role`. It varies only along `axes`."""
    axes = range(draw.dimension) if axes is None else axes
    result = UNIT
    if draw.wants(f"jump in {role}"):
        axis = draw.rng.choice(axes)
        after = draw.size(-1.3, 1.3) if draw.chance(0.85) else 1 + draw.size(-10, -2)
        result *= step(draw, axis, position(draw, axis), ONE, after)
    if draw.wants(f"kink in {role}"):
        result *= kink(draw, draw.rng.choice(axes))
    if draw.wants(f"narrow in {role}"):
        result *= narrow(draw, axes, bumps, tall)
    if draw.wants(f"contrast in {role}"):
        result *= contrast(draw, draw.rng.choice(axes))
    return result
