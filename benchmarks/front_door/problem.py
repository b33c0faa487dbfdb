"""A problem and its outputs, in the coordinates of the section before it is placed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks.front_door.formulas import ONE, ZERO, Array, Formula, Vector
from benchmarks.front_door.section import Cell, Side


class Condition(NamedTuple):
    """A condition of the problem file, such as "robin", with its datum and its coefficient.

    `spelling` is a formula that equals `value` on the group, but only in exact coordinates.
    """

    kind: str
    value: Formula = ZERO
    coefficient: Formula = ZERO
    spelling: Formula | None = None


class Probe(NamedTuple):
    """A point (dimension,) of the body, and the cell that generates it."""

    position: Array
    cell: Cell


@dataclass
class Problem:
    """The data by region, and the conditions by face or region.

    `switches` has, for a face, the axes and the coordinates at which its data jump.
    """

    diffusion: dict[str, Array]
    convection: Vector
    reaction: dict[str, Formula]
    source: dict[str, Formula] = field(default_factory=dict)
    flux_source: dict[str, Vector] = field(default_factory=dict)
    point_source: tuple[Probe, float] | None = None
    conditions: dict[str, Condition] = field(default_factory=dict)
    switches: dict[str, list[tuple[int, float]]] = field(default_factory=dict)


class Term(NamedTuple):
    """A weighted "volume" or "gradient" on cells, "trace" or "flux" on sides, or "point" value."""

    kind: str
    weight: Vector = (ONE,)
    cells: tuple[Cell, ...] = ()
    sides: tuple[Side, ...] = ()
    probe: Probe | None = None


@dataclass
class Output:
    """An output as the problem file has it, and as the sum of the `terms` that it means.

    `weights` is by the file's key and then by group, where "" stands for no group.
    """

    terms: list[Term]
    weights: dict[str, dict[str, Vector]] = field(default_factory=dict)
    probe: Probe | None = None
    transfer: tuple[str, str] | None = None


class Estimate(NamedTuple):
    """A true value, and by how much it may be off."""

    value: float
    slack: float
