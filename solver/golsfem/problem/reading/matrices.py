"""Read a matrix: each column is a problem of its own, and each row a flux."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from golsfem.errors import InputError
from golsfem.expressions.tree import ONE
from golsfem.problem.boundary import Condition
from golsfem.problem.conditions import INSULATED, Dirichlet, Floating, Neumann, Open, Robin, Seam
from golsfem.problem.fields import NOTHING, Field
from golsfem.problem.output import Output
from golsfem.problem.reading.data import at_key
from golsfem.problem.reading.outputs import OutputReader
from golsfem.problem.reading.statements import Statement
from golsfem.problem.system import FirstOrderSystem


class Conductor(NamedTuple):
    """The `system` in which one group has the value 1, and the `inflow` through that group."""

    system: FirstOrderSystem
    inflow: Output


def read_conductors(reader: OutputReader, matrix: Statement) -> list[Conductor]:
    """One for each group of the `matrix`."""
    key = matrix.key
    with at_key(key):
        parts = {name: _parts(reader, name, key) for name in matrix.content}
    for first, other in combinations(parts, 2):
        if parts[first] & parts[other]:
            raise InputError(f"{first!r} and {other!r} overlap, and so are one conductor", key)
    one = Field((ONE,), key=key)
    return [
        Conductor(with_values(reader.primal, dict.fromkeys(own, one)), reader.inflow(name, key))
        for name, own in parts.items()
    ]


def _parts(reader: OutputReader, name: str, key: str) -> set[int]:
    """The boundary parts that take the value of a group: its own, and those in its held regions."""
    domain = reader.domain
    group = reader.reader.group(name, True)
    reader.reader.check_use(group, name, key, True)
    for part in group.labels:
        condition = reader.primal.boundary[part]
        if isinstance(condition, Floating) or (isinstance(condition, Open) and condition.floats):
            raise InputError(
                f"{name!r} floats, so it cannot be given a value; leave it out of the list, or "
                "give it {dirichlet: 0}"
            )
        if not isinstance(condition, Dirichlet | Robin | Open):
            raise InputError(
                f"{name!r} needs a value to set to 1; give all of it a dirichlet or a robin "
                "condition under boundary"
            )
    if not domain.bodies:
        return set(group.labels)
    beside = {label for part in group.labels for label in domain.sides[part]}
    bodies = beside & domain.bodies.keys()
    return {*group.labels, *(p for p, side in enumerate(domain.sides) if side.region in bodies)}


def with_values(primal: FirstOrderSystem, values: Mapping[int, Field]) -> FirstOrderSystem:
    """The system with these `values` on some parts, and with no other data."""
    boundary = tuple(
        _with_value(condition, values.get(part, NOTHING))
        for part, condition in enumerate(primal.boundary)
    )
    return FirstOrderSystem(tuple(data.homogeneous for data in primal.regions), boundary)


def _with_value(condition: Condition, value: Field) -> Condition:
    """The `condition` with that `value`, ambient or step if it takes one, and with no flux."""
    match condition:
        case Dirichlet():
            return Dirichlet(value)
        case Robin(coefficient):
            return Robin.towards(value, coefficient)
        case Open() | Seam():
            return replace(condition, value=value or Field(key=condition.value.key))
        case Neumann():
            return INSULATED
        case Floating():
            return replace(condition, net_flux=NOTHING)
    return condition
