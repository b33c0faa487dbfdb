"""The keys `scale`, `groups` and `geometry`, as a user gives them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from golsfem.arrays import Flags, Floats
from golsfem.errors import InputError
from golsfem.expressions.calculus import rounding_error
from golsfem.expressions.parser import parse
from golsfem.expressions.rewriting import substitute
from golsfem.expressions.tree import Expression, apply, evaluate, in_order
from golsfem.mesh.declarations import ENTITY_KINDS
from golsfem.names import entries, fold
from golsfem.problem.reading.data import at_key, read_constant, read_parameters

_KEYS = tuple(f"{kind}s" for kind in ENTITY_KINDS)
# No scale may take a mesh of ordinary size out of what double precision can square and cube.
_MOST_SCALE = 1e30

_CONSTANT_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


@dataclass(frozen=True)
class Selection:
    """The entities of one `dimension` in the group `name`: by their `numbers`, or by a `condition`.

    That is a formula, or a function of x, y and z.
    """

    name: str
    dimension: int
    numbers: tuple[int, ...] = ()
    condition: Expression | Callable[..., Any] | None = None

    def holds(self, points: Floats, blur: float) -> Flags:
        """At which (n,) of the `points` (n, 3) the condition holds, if they are off by `blur`."""
        assert self.condition is not None
        if isinstance(self.condition, Expression):
            return _holds(self.condition, points, blur)
        return np.broadcast_to(np.asarray(self.condition(*points.T), dtype=bool), len(points))

    @property
    def key(self) -> str:
        """Where it stands in a problem file."""
        return f"groups.{self.name}.{_KEYS[self.dimension]}"


class Adjustments(NamedTuple):
    """What is done to a mesh as it is read: the `scale`, and the groups of the `selections`.

    A script is run with the `constants`, which are names and values.
    """

    scale: float = 1.0
    selections: tuple[Selection, ...] = ()
    constants: tuple[tuple[str, float], ...] = ()


NO_ADJUSTMENTS = Adjustments()


def read_adjustments(scale: Any, groups: Any, geometry: Any, parameters: Any) -> Adjustments:
    """The checked keys. Their formulas may use the `parameters`."""
    if scale is None and groups is None and geometry is None:
        return NO_ADJUSTMENTS
    known = read_parameters(parameters or {}, 3)
    with at_key("scale"):
        factor = 1.0 if scale is None else read_constant(scale, known)
        if not 1 / _MOST_SCALE <= factor <= _MOST_SCALE:
            raise InputError(f"expected a positive factor, such as 0.001, not {factor:g}")
    if not isinstance(groups, Mapping | None):
        raise InputError("expected a map, as in {base: {surfaces: [1, 2]}}", "groups")
    selections = []
    for name, members in (groups or {}).items():
        key = f"groups.{name}"
        if fold(str(name)) == "default" or not str(name).strip():
            raise InputError("a group cannot have this name", key)
        if not (isinstance(members, Mapping) and members):
            raise InputError("expected its members, as in {surfaces: [1, 2]}", key)
        for kind, chosen in entries(members, _KEYS, key).items():
            with at_key(f"{key}.{kind}"):
                selections.append(_selection(str(name), _KEYS.index(kind), chosen, known))
    return Adjustments(factor, tuple(selections), _constants(geometry, known))


def _constants(geometry: Any, known: dict[str, Expression]) -> tuple[tuple[str, float], ...]:
    if not isinstance(geometry, Mapping | None):
        raise InputError(
            "expected a map from the script's constants to values, as in {w: width}; the file's "
            "name goes under mesh",
            "geometry",
        )
    constants = []
    for name, value in (geometry or {}).items():
        with at_key(f"geometry.{name}"):
            if not _CONSTANT_NAME.fullmatch(str(name)):
                raise InputError("Gmsh's names have only English letters, digits and _")
            constants.append((str(name), read_constant(value, known)))
    return tuple(constants)


def _selection(name: str, dimension: int, chosen: Any, known: dict[str, Expression]) -> Selection:
    if callable(chosen):
        return Selection(name, dimension, condition=chosen)
    if isinstance(chosen, str) and not _is_number(chosen):
        formula = parse(chosen, known)
        if not any(node.operation in ("<", "<=") for node in in_order((formula,))):
            raise InputError(
                f"expected numbers, as in [1, 2], or a comparison of x, y and z, as in z > 0.5, "
                f"not {chosen[:80]!r}"
            )
        return Selection(name, dimension, condition=formula)
    listed = (
        list(chosen) if isinstance(chosen, list | tuple | range | set | np.ndarray) else [chosen]
    )
    if not listed or not all(map(_is_number, listed)):
        raise InputError("expected whole numbers, as in [1, 2], or a comparison, as in z > 0.5")
    return Selection(name, dimension, tuple(map(int, listed)))


def _is_number(value: Any) -> bool:
    if isinstance(value, str):
        return bool(re.fullmatch(r"\s*[0-9]{1,18}\s*", value))
    return isinstance(value, Integral) and not isinstance(value, bool)


def _holds(formula: Expression, points: Floats, blur: float) -> Flags:
    """Where (n,) the `formula` is not zero.

    Two sides of a comparison that are equal but for the `blur` of the points count as equal. So
    z >= 1 holds on a face at z = 1, and z > 1 does not, whatever the rounding of its nodes.
    """
    lenient: dict[Expression, Expression] = {}
    for node in in_order((formula,)):
        if node.operation in ("<", "<="):
            left, right = (substitute(side, lenient) for side in node.arguments)
            margin = float(np.median(rounding_error(apply("-", left, right), points.T, blur)))
            shifted = apply("+", right, margin if node.operation == "<=" else -margin)
            lenient[node] = apply(node.operation, left, shifted)
    (values,) = evaluate([substitute(formula, lenient)], points.T)
    return np.broadcast_to(np.nan_to_num(values) != 0, len(points))
