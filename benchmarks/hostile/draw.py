"""The random choices of one problem, and the record of the features that it got."""

from collections.abc import Collection, Sequence
from decimal import Context, Decimal
from random import Random

from benchmarks.hostile.box import TURNS, Box, rotation
from benchmarks.hostile.fields import Field, total
from benchmarks.hostile.profiles import ONE, ZERO


def rounded(value: float | Decimal, digits: int = 2) -> Decimal:
    """`value` with a few significant digits."""
    return Context(prec=digits).create_decimal(value)


class Draw:
    """A box, units and an offset, with the `wishes` that a family is to fulfil.

    `features` holds what was really used, and `drawn` the planes that the mesh must contain.
    """

    def __init__(self, rng: Random, dimension: int, wishes: Collection[str]) -> None:
        self.rng = rng
        self.dimension = dimension
        self.wishes = wishes
        self.features: set[str] = {"3d"} if dimension == 3 else set()
        self.drawn: dict[int, Decimal] = {}
        self.length = self.conductivity = ONE
        if self.chance(0.2, "units"):
            self.length = ONE.scaleb(rng.randint(0 if "far origin" in wishes else -3, 3))
            self.conductivity = ONE.scaleb(rng.randint(-6, 6))
        self.offset = self.size(2, 9) if self.wants("offset") else ZERO
        # The size of the variation of u.
        self.amplitude = ONE.scaleb(-rng.randint(0, 3)) if self.offset else ONE
        self._is_bare = self.chance(0.5)
        self.box = self._box()

    def _box(self) -> Box:
        axes = range(self.dimension)
        sizes = [
            self.length * Decimal(self.rng.choice(["0.5", "0.8", "1", "1", "2"])) for _ in axes
        ]
        origin = [ZERO for _ in axes]
        if self.wants("far origin"):
            origin = [self.size(3, 7) + self.number(-1, 1) for _ in axes]
            origin = [round(x, 2) * self.rng.choice([-1, 1, 1]) for x in origin]
        is_turned = self.chance(1 if "rotated anisotropy" in self.wishes else 0.1, "turned box")
        turn = self.rng.choice(TURNS) if is_turned else (ONE, ZERO)
        return Box(origin, sizes, rotation(self.dimension, *turn))

    @property
    def transfer(self) -> Decimal:
        """The unit of a velocity and of a Robin coefficient."""
        return self.conductivity / self.length

    @property
    def flux(self) -> Decimal:
        """The unit of a flux."""
        return self.transfer * self.amplitude

    def wants(self, feature: str) -> bool:
        """Whether the problem is to have `feature`. If so, the caller must supply it."""
        if feature in self.wishes:
            self.features.add(feature)
        return feature in self.wishes

    def shapes(self, role: str) -> bool:
        """Whether a jump, a kink or a narrow feature is wished for in `role`."""
        return any(wish.endswith(f" in {role}") for wish in self.wishes)

    def chance(self, probability: float, feature: str = "") -> bool:
        """True with that probability, and then `feature` is recorded."""
        happens = self.rng.random() < probability
        if happens and feature:
            self.features.add(feature)
        return happens

    def extra(self, probability: float) -> bool:
        """Whether to add what no wish asks for. Half of all problems get no such thing.

        The discretisation error of a busy problem would hide a small leak in a guard.
        """
        return not self._is_bare and self.chance(probability)

    def pick(self, features: Sequence[str]) -> str:
        """One of `features`, which is recorded."""
        self.features.add(chosen := self.rng.choice(features))
        return chosen

    def number(self, low: float, high: float) -> Decimal:
        """A uniform decimal with two places."""
        return Decimal(round(100 * self.rng.uniform(low, high))) / 100

    def size(self, low: float, high: float) -> Decimal:
        """A log-uniform decimal between 10^low and 10^high."""
        return rounded(10 ** self.rng.uniform(low, high))

    def signed(self) -> Decimal:
        """A decimal of order one, and of either sign."""
        return self.number(0.3, 2) * self.rng.choice([-1, 1])

    def linear(self, axes: Sequence[int] | None = None) -> Field:
        """A function of order one that is linear along `axes`, or along all."""
        slopes = (
            self.box.coordinate(axis) * (self.number(-1, 1) / self.box.sizes[axis])
            for axis in (range(self.dimension) if axes is None else axes)
        )
        return total(slopes) + self.signed()

    def smooth(self, axes: Sequence[int] | None = None) -> Field:
        """A constant or a linear function, of order one."""
        return self.linear(axes) if self.extra(0.5) else Field.of(self.signed())
