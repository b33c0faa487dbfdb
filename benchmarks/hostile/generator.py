"""From a seed to a problem, its solve options and its truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from random import Random
from typing import Any

import golsfem
from benchmarks.hostile import features
from benchmarks.hostile.case import Case
from benchmarks.hostile.draw import Draw, rounded
from benchmarks.hostile.families import electrode, layered, manufactured, plates, reciprocal
from benchmarks.hostile.fields import NOTHING, Field
from benchmarks.hostile.meshing import MeshArrays, mesh_box
from benchmarks.hostile.writing import arguments, untraceable

# Each with its share of the seeds.
FAMILIES = {
    "layered": (layered, 44),
    "plates": (plates, 6),
    "reciprocal": (reciprocal, 28),
    "manufactured": (manufactured, 20),
    "electrode": (electrode, 2),
}
_WISHES = [wish for family, _ in FAMILIES.values() for wish in family.FEATURES]
FEATURES = sorted({*FAMILIES, *features.RECORDED, *" & ".join(_WISHES).split(" & ")})
# Power series are cut at two thirds of the digits. Offsets, contrasts and shooting cost up to 35.
DIGITS = 90
_RELATIVE_SLACK = Fraction(1, 10**20)
_ABSOLUTE_SLACK = Fraction(1, 10**30)


@dataclass(frozen=True)
class HostileProblem:
    """The output is within `slack` of `truth`, for the formulas and coordinates as decimals."""

    mesh: MeshArrays
    arguments: dict[str, Any]
    options: dict[str, Any]
    truth: Fraction
    slack: Fraction
    features: list[str]

    def problem(self) -> golsfem.Problem:
        """The solver's problem. It may be refused already here."""
        return golsfem.Problem(self.mesh.build(), **self.arguments)

    def is_within(self, lower: float, upper: float) -> bool:
        """Whether the truth may lie between the bounds, compared exactly."""
        return lower <= self.truth + self.slack and self.truth - self.slack <= upper


def _wishes(rng: Random, available: Sequence[str]) -> set[str]:
    wishes: set[str] = set()
    for wish in rng.choices(available, k=rng.choices(range(5), [5, 55, 27, 10, 3])[0]):
        if not any(wish in group and group & wishes for group in features.EXCLUSIVE):
            wishes.update(wish.split(" & "))
    return wishes


def _options(draw: Draw, case: Case) -> dict[str, Any]:
    """Mostly a tolerance that a few hundred nodes can meet."""
    is_exact = draw.features & {"linear solution", "exact adjoint"}
    exponent = draw.rng.choices(
        range(1, 7), [6, 4, 2, 1, 1, 1] if is_exact else [36, 12, 3, 1, 1, 1]
    )
    budget = draw.rng.choices([100, 150, 300, 600, 1500], [66, 20, 10, 3.5, 0.5])[0]
    options = {"rtol": float(f"1e-{exponent[0]}"), "max_nodes": budget}
    zero = [NOTHING] * draw.dimension
    background = case.output.at(draw.box, Field.of(draw.offset), zero, zero)
    # A relative tolerance asks nothing of an output that is all offset, and too much of a zero.
    if background and draw.chance(0.7):
        atol = rounded(abs(case.value - background).scaleb(-exponent[0]))
        return options | {"rtol": 0.0, "atol": float(max(atol, abs(background) / 10**12))}
    return options | {"atol": 1e-9} if abs(case.value) < Decimal("1e-25") else options


def draw_case(seed: int) -> tuple[Draw, Case]:
    """The mathematics of a seed, in the current decimal context. Every tenth seed is in 3D."""
    rng = Random(seed)
    name = rng.choices(list(FAMILIES), [share for _, share in FAMILIES.values()])[0]
    family = FAMILIES[name][0]
    draw = Draw(rng, 3 if seed % 10 == 9 else 2, _wishes(rng, family.FEATURES))
    draw.features.add(name)
    return draw, family.build(draw)


def hostile_problem(seed: int, digits: int = DIGITS) -> HostileProblem:
    """The problem of a seed. Its truth is worked out with `digits`."""
    with localcontext(Context(prec=digits)):
        draw, case = draw_case(seed)
        content = arguments(draw.box, case)
        options = _options(draw, case)
        mesh = mesh_box(draw.rng, draw.box, draw.drawn)
    found = {f"{term} term" for term in content["outputs"]["q"]}
    if draw.wants("callable"):
        key = draw.rng.choice(sorted(content))
        content[key] = untraceable(content[key])
    if draw.offset and case.equation.reaction:
        found.add("offset with reaction")
    if not draw.wishes and "electrode" not in draw.features:
        found.add("plain")
    truth = Fraction(case.value)
    slack = Fraction(case.slack) + _RELATIVE_SLACK * abs(truth) + _ABSOLUTE_SLACK
    return HostileProblem(mesh, content, options, truth, slack, sorted(found | draw.features))
