"""The interval of a formula from those of its inputs, and how narrow those must be."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from golsfem.adaptivity.stopping import MAY_BE_ZERO, Result, Tolerance
from golsfem.arrays import Floats
from golsfem.expressions.intervals import UndefinedError, formula_range
from golsfem.problem.reading.questions import Formula, Input

# The inputs share this part of the tolerance, since their effects are known only roughly.
_SPENT_SHARE = 0.8
# A formula that has no value yet asks for radii that are smaller by the first number. One whose
# value is uncertain takes that at half its size, but asks for no more than the second.
_BLIND_GAIN = 100
_MOST_UNCERTAIN_GAIN = 1000
# No round asks less of an input than this factor, which it would not be worth starting again for.
_LEAST_GAIN = 1.3


def combine(formula: Formula, known: Mapping[Input, Result], tolerance: Tolerance) -> Result:
    """The result of a `formula` whose inputs are `known`. It may raise `UndefinedError`."""
    inputs = {each: known[each] for each in formula.inputs.values()}
    lower, upper = formula_range(formula.expression, _ranges(formula, known))
    value = lower + (upper - lower) / 2
    doubts = [f"{each.name} is one" for each, result in inputs.items() if not result.guaranteed]
    # An estimate can be believed only if its own solve has converged.
    is_sound = all(result.guaranteed or result.converged for result in inputs.values())
    no_level: Any = None
    return Result(
        value=value,
        lower=lower,
        upper=upper,
        guaranteed=not doubts,
        converged=is_sound and (upper - lower) / 2 <= tolerance(value),
        nodes=max((result.nodes for result in inputs.values()), default=0),
        reason=f"its input {doubts[0]}" if doubts else "",
        stopped="",
        level=no_level,
        history=[],
        degree=max((result.degree for result in inputs.values()), default=0),
        unknowns=max((result.unknowns for result in inputs.values()), default=0),
    )


def _ranges(formula: Formula, known: Mapping[Input, Result]) -> dict[int, tuple[float, float]]:
    return {axis: (known[each].lower, known[each].upper) for axis, each in formula.inputs.items()}


def hindrance(formula: Formula, known: Mapping[Input, Result], result: Result, atol: float) -> str:
    """Why the `result` of a formula has not converged, though its inputs have done their best."""
    stopped = [each for each in formula.inputs.values() if known[each].stopped]
    causes = [f"its input {each.name} has stopped: {known[each].stopped}" for each in stopped[:1]]
    if result.lower <= 0 <= result.upper and not atol:
        causes.append(MAY_BE_ZERO)
    return "; ".join(causes) or "narrower inputs do not narrow it enough"


def wanted_radii(
    formula: Formula, known: Mapping[Input, Result], tolerance: Tolerance
) -> dict[Input, float]:
    """The inputs to compute again, with the radius that each should reach.

    An input's effect is the radius of the formula when it alone is uncertain. The largest effects
    are cut down to one level, at which all of them add up to the tolerance.
    """
    inputs = list(formula.inputs.values())
    radii = np.array([known[each].radius for each in inputs])
    can_improve = np.array([known[each].converged for each in inputs], dtype=bool) & (radii > 0)
    try:
        result = combine(formula, known, tolerance)
        if result.converged or not can_improve.any():
            return {}
        effects = _effects(formula, known)
    except UndefinedError:
        shares = np.full(len(inputs), 1 / _BLIND_GAIN)
    else:
        size = abs(result.value)
        goal = tolerance(max(size - result.radius, size / 2))
        if result.radius > size / 2:
            goal = max(goal, result.radius / _MOST_UNCERTAIN_GAIN)
        if not effects.any():  # as for a product of two inputs around zero
            effects = np.ones(len(inputs))
        effects *= result.radius / effects.sum()
        fixed = effects[~can_improve].sum()
        # If the inputs that have stopped leave no room, the others need only come near to them.
        room = _SPENT_SHARE * (goal - fixed) if fixed < goal else fixed
        level = _water_level(effects[can_improve], room)
        shares = np.divide(level, effects, out=np.ones(len(inputs)), where=effects > level)
    return {
        each: radius * min(share, 1 / _LEAST_GAIN)
        for each, radius, share, is_open in zip(inputs, radii, shares, can_improve, strict=True)
        if is_open and share < 1
    }


def _effects(formula: Formula, known: Mapping[Input, Result]) -> Floats:
    """The width (n,) of the formula as each input goes over its interval, less that for none."""
    ranges = _ranges(formula, known)
    centres = {i: (known[each].value, known[each].value) for i, each in formula.inputs.items()}

    def width(uncertain: dict[int, tuple[float, float]]) -> float:
        lower, upper = formula_range(formula.expression, centres | uncertain)
        return upper - lower

    return np.maximum(np.array([width({axis: ranges[axis]}) for axis in ranges]) - width({}), 0)


def _water_level(effects: Floats, room: float) -> float:
    """The t for which the sum of min(effect, t) over the `effects` (n,) is `room`, or infinity."""
    for count, effect in zip(range(len(effects), 0, -1), np.sort(effects), strict=True):
        if count * effect > room:
            return room / count
        room -= effect
    return np.inf
