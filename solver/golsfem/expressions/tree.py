"""The expression graph and its evaluation."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from math import inf
from typing import Any, NamedTuple, Protocol
from weakref import WeakValueDictionary

import numpy as np

from golsfem.arrays import Floats
from golsfem.expressions.constants import Constant

FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "exp": np.exp, "log": np.log, "log10": np.log10, "sqrt": np.sqrt,
    "abs": np.absolute, "sign": np.sign, "hypot": np.hypot, "min": np.minimum, "max": np.maximum,
}  # fmt: skip
ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power,
    "negate": np.negative,
}  # fmt: skip
# A comparison is 1 or 0. Written with `heaviside`, it passes a NaN on instead of hiding it.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    **ARITHMETIC,
    "**": lambda base, exponent: base**exponent,  # the operator has fast paths for squares
    "<": lambda left, right: np.heaviside(right - left, 0.0),
    "<=": lambda left, right: np.heaviside(right - left, 1.0),
    "inverse": np.reciprocal,
    "pole": lambda value: np.where(np.isfinite(value), value, 0.0),  # rounding may hit the pole
    "positive": lambda value: value,
    "member": lambda family, index: family[int(index)],
    "where": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)),
}
_SWITCHES = ("<", "<=", "where", "sign", "abs", "min", "max", "atan2")


class Family(Protocol):
    """Smooth functions that are known cell by cell, such as the maps of curved cells.

    Their points are *sites*, which have further rows that say which cell is meant.
    """

    def at(self, sites: Floats) -> Floats:
        """Values (members, ...) at `sites` (d + 1, ...)."""

    def hull(self, corners: Floats) -> Floats:
        """Vectors (members, h, n) whose convex hull holds the values on simplices (d + 1, k, n)."""

    def noise(self, sites: Floats, blur: float, with_gaps: bool) -> Floats:
        """How far the values may be off, if each coordinate is off by `blur`.

        `with_gaps`, a position on a curved cell is off by that cell's gap as well.
        """

    def derivative(self) -> "Family | None":
        """The family whose member i d + j is member i's derivative by x_j; None if all vanish."""

    @property
    def dimension(self) -> int:
        """The number d of coordinates in a site."""

    @property
    def is_slope(self) -> bool:
        """Whether it describes a cell's shape, and neither its place nor a user's datum."""

    @property
    def cell_degree(self) -> float:
        """The polynomial degree within one cell; infinite if it is too high to matter."""


class Expression:
    """A scalar function of position. Equal formulas are one object, so `is` compares them.

    `operation` is "number", "coordinate", "opaque" (a Python callable), "family" or a key of the
    tables above. `value` is the number, the axis or the callable. A number also has its `constant`,
    which knows how it was written. An opaque node's argument, if any, is a formula that imitates
    it.
    """

    def __init__(self, operation: str, arguments: tuple["Expression", ...], value: Any) -> None:
        self.operation = operation
        self.arguments = arguments
        self.constant = value
        self.value: Any = value.rounded if operation == "number" else value
        self.degree: float = polynomial_degree(self, [argument.degree for argument in arguments])

    def __reduce__(self) -> tuple[Callable[..., "Expression"], tuple[Any, ...]]:
        """As a flat list of nodes, since long sums are deep, and equal formulas must stay one."""
        nodes = in_order((self,))
        slots = {node: slot for slot, node in enumerate(nodes)}
        rows = [
            (node.operation, [slots[argument] for argument in node.arguments], node.constant)
            for node in nodes
        ]
        return _rebuilt, (rows,)

    @cached_property
    def is_opaque(self) -> bool:
        """Whether part of the formula is a callable that can be sampled but not inspected."""
        return any(node.operation == "opaque" for node in in_order((self,)))

    @cached_property
    def has_switch(self) -> bool:
        """Whether it may jump or kink along a line or a surface."""
        return any(node.operation in _SWITCHES for node in in_order((self,)))

    @cached_property
    def has_pole(self) -> bool:
        """Whether a reduction has made part of it singular at a node."""
        return any(node.operation == "pole" for node in in_order((self,)))

    @cached_property
    def families(self) -> list[Family]:
        """The families of which it has members, so that its points must name their cells."""
        return [node.value for node in in_order((self,)) if node.operation == "family"]

    @cached_property
    def cell_degree(self) -> float:
        """The polynomial degree within one cell, or infinity."""
        if self.degree < inf or not any(family.cell_degree < inf for family in self.families):
            return self.degree
        degrees: dict[Expression, float] = {}
        for node in in_order((self,)):
            if node.operation == "member":
                degrees[node] = node.arguments[0].value.cell_degree
            else:
                degrees[node] = polynomial_degree(node, [degrees[part] for part in node.arguments])
        return degrees[self]

    @cached_property
    def is_geometric(self) -> bool:
        """Whether it is made of nothing but constants and the slopes of element maps.

        Such a formula is smooth on every cell, since no map folds.
        """
        if self.degree < inf:
            return self.degree == 0
        is_smooth: dict[Expression, bool] = {}
        for node in in_order((self,)):
            if node.operation == "family":
                is_smooth[node] = node.value.is_slope
            elif node.operation == "inverse":
                is_smooth[node] = node.arguments[0].operation == "positive"
            else:
                degree = polynomial_degree(
                    node, [argument.degree > 0 for argument in node.arguments]
                )
                is_plain = node.operation == "member" or (
                    degree < inf and node.operation != "coordinate"
                )
                is_smooth[node] = node.operation == "positive" or (
                    is_plain and all(is_smooth[argument] for argument in node.arguments)
                )
        return is_smooth[self]

    @cached_property
    def is_sampled_only(self) -> bool:
        """Whether it has an opaque part that no formula imitates."""
        return any(node.operation == "opaque" and not node.arguments for node in in_order((self,)))


_instances: WeakValueDictionary[Any, Expression] = WeakValueDictionary()


def polynomial_degree(node: Expression, degrees: Sequence[float]) -> float:
    """The degree of a node whose arguments have these `degrees`; infinite for no polynomial."""
    match node.operation:
        case "number":
            return 0
        case "coordinate":
            return 1
        case "+" | "-" | "negate":
            return max(degrees)
        case "*":
            return sum(degrees)
        case "/" if degrees[1] == 0:
            return degrees[0]
        case "**" if degrees[1] == 0:
            power = node.arguments[1].value
            if power > 0 and power % 1 == 0:
                return degrees[0] * float(power)
    return inf


def _node(operation: str, arguments: tuple[Expression, ...] = (), value: Any = None) -> Expression:
    key = (operation, arguments, value)
    return _instances.get(key) or _instances.setdefault(key, Expression(*key))


def _rebuilt(rows: list[tuple[str, list[int], Any]]) -> Expression:
    """The last of the nodes (operation, slots of its arguments, value)."""
    nodes: list[Expression] = []
    for operation, slots, value in rows:
        nodes.append(_node(operation, tuple(nodes[slot] for slot in slots), value))
    return nodes[-1]


def number(value: float | str | Constant) -> Expression:
    """A constant. Text is a decimal, and is kept exactly."""
    return _node("number", value=value if isinstance(value, Constant) else Constant.of(value))


def coordinate(axis: int) -> Expression:
    """The coordinate x, y or z, for the `axis` 0, 1 or 2."""
    return _node("coordinate", value=axis)


def opaque(function: Callable[[Floats], Floats], *imitation: Expression) -> Expression:
    """A callable from points (d, ...) to values (...), and perhaps a formula that imitates it."""
    return _node("opaque", imitation, function)


def enveloped(
    formula: Expression, envelope: Callable[[Floats], tuple[Floats, Floats | None]]
) -> Expression:
    """A formula with a pole. On simplices (d, k, n), `envelope` gives two arrays (n,).

    One is the formula's size where they touch the pole, and NaN elsewhere. The other is its
    roughness, if that is known.
    """
    return _node("pole", (formula,), envelope)


def positive(formula: Expression, least: Callable[[Floats], Floats] | None = None) -> Expression:
    """A formula that is known to be smooth and positive, though interval arithmetic cannot see it.

    On simplices (d, k, n), `least` gives lower bounds (n,) that are above zero.
    """
    return _node("positive", (formula,), least)


def member(family: Family, index: int) -> Expression:
    """One function of a family."""
    return _node("member", (_node("family", value=family), number(index)))


ZERO = number(0)
ONE = number(1)


def apply(operation: str, *operands: Expression | float) -> Expression:
    """Build `operation(*operands)`, folding constants and dropping neutral terms."""
    arguments = tuple(item if isinstance(item, Expression) else number(item) for item in operands)
    first = arguments[0]
    last = arguments[-1]
    if all(argument.degree == 0 for argument in arguments):
        constants = [argument.constant for argument in arguments]
        return number(Constant.fold(operation, _OPERATIONS[operation], constants))
    if operation == "where" and first.degree == 0:
        return arguments[1] if first.value else last
    if operation == "where" and arguments[1] is last:
        return last
    if (operation == "*" and ZERO in arguments) or (operation == "-" and first is last):
        return ZERO
    if (operation, last) in (("+", ZERO), ("-", ZERO), ("*", ONE), ("/", ONE), ("**", ONE)):
        return first
    if (operation, first) in (("+", ZERO), ("*", ONE)):
        return last
    if operation == "*" and first is last:
        return _node("**", (first, number(2)))
    return _node(operation, arguments)


@lru_cache(maxsize=2048)
def in_order(roots: tuple[Expression, ...]) -> tuple[Expression, ...]:
    """Every node under `roots` once, arguments first. A loop, since long sums are deep."""
    done: dict[Expression, None] = {}
    stack = list(roots)
    while stack:
        waiting = [argument for argument in stack[-1].arguments if argument not in done]
        if waiting:
            stack += waiting
        else:
            done[stack.pop()] = None
    return tuple(done)


class _Step(NamedTuple):
    """Put the value of `node` into a `slot`, from the slots `arguments`, and free those `spent`."""

    slot: int
    node: Expression
    arguments: list[int]
    spent: list[int]


class _Program(NamedTuple):
    """The first content of each slot, the `steps` that fill them, and the slots of the results."""

    constants: list[Any]
    steps: list[_Step]
    results: list[int]


@lru_cache(maxsize=2048)
def _program(roots: tuple[Expression, ...]) -> _Program:
    nodes = in_order(roots)
    slots = {node: slot for slot, node in enumerate(nodes)}
    last_use = {argument: node for node in nodes for argument in node.arguments}
    last_use |= dict.fromkeys(roots, ZERO)  # a number is no step, so the results are never freed
    steps = []
    for node in nodes:
        if node.operation != "number":
            arguments = [slots[argument] for argument in node.arguments]
            spent = [slots[argument] for argument in node.arguments if last_use[argument] is node]
            steps.append(_Step(slots[node], node, arguments, spent))
    return _Program([node.value for node in nodes], steps, [slots[root] for root in roots])


def evaluate(roots: Sequence[Expression], points: Floats) -> list[Floats]:
    """Values at `points` (d, ...): for each root an array (...), or a scalar if it is constant."""
    program = _program(tuple(roots))
    values = program.constants.copy()
    with np.errstate(all="ignore"):
        for slot, node, arguments, spent in program.steps:
            if node.operation == "coordinate":
                values[slot] = points[node.value]
            elif node.operation == "family":
                values[slot] = node.value.at(points)
            elif node.operation == "opaque":
                values[slot] = node.value(points)
            else:
                values[slot] = _OPERATIONS[node.operation](*[values[i] for i in arguments])
            for argument in spent:
                values[argument] = None
    return [values[slot] for slot in program.results]
