"""Rewrite formulas so that rounding or interval arithmetic loses less."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np

from golsfem.arrays import EPSILON, Floats
from golsfem.expressions.tree import (
    ONE,
    ZERO,
    Expression,
    apply,
    evaluate,
    in_order,
    number,
    opaque,
)

_MAX_TERMS = 400
_MAX_POWER = 12

# A sum of monomials in the parts that are not arithmetic: (coefficient, sum of absolute parts).
Polynomial = dict[frozenset[tuple[Expression, int]], tuple[float, float]]


def substitute(root: Expression, replacements: Mapping[Expression, Expression]) -> Expression:
    """`root` with some nodes replaced. An opaque part becomes its imitation, if it has one."""
    done: dict[Expression, Expression] = {}
    for node in in_order((root,)):
        arguments = [done[argument] for argument in node.arguments]
        if node in replacements or not arguments:
            done[node] = replacements.get(node, node)
        else:
            done[node] = (
                arguments[0] if node.operation == "opaque" else apply(node.operation, *arguments)
            )
    return done[root]


def compose(root: Expression, positions: Sequence[Expression]) -> Expression:
    """`root` at the point whose coordinates are the formulas `positions`."""

    done: dict[Expression, Expression] = {}
    for node in in_order((root,)):
        arguments = [done[argument] for argument in node.arguments]
        if node.operation == "coordinate":
            done[node] = positions[node.value]
        elif node.operation == "opaque":
            done[node] = opaque(partial(_at_positions, node.value, positions), *arguments)
        else:
            done[node] = apply(node.operation, *arguments) if arguments else node
    return done[root]


def _at_positions(
    function: Callable[[Floats], Floats], positions: Sequence[Expression], points: Floats
) -> Floats:
    return function(np.array(evaluate(positions, points)))


def comparisons(roots: Sequence[Expression]) -> list[Expression]:
    """One comparison for each pair of formulas that `roots` compare, in either direction."""
    tests = [node for node in in_order(tuple(roots)) if node.operation in ("<", "<=")]
    return list({frozenset(test.arguments): test for test in tests}.values())


def branches(roots: Sequence[Expression], tests: Sequence[Expression]) -> list[list[Expression]]:
    """`roots` for each outcome of the `tests`. Almost everywhere they equal one of these."""
    versions = []
    for outcomes in product((ZERO, ONE), repeat=len(tests)):
        decided = {}
        for test, outcome in zip(tests, outcomes, strict=True):
            for name in ("<", "<="):
                decided[apply(name, *test.arguments)] = outcome
                decided[apply(name, *test.arguments[::-1])] = apply("-", 1, outcome)
        versions.append([substitute(root, decided) for root in roots])
    return versions


def subtract(root: Expression, other: Expression) -> Expression:
    """root - other, with their constant terms cancelled before anything is rounded."""
    (first, rest), (second, other_rest) = _constant_term(root), _constant_term(other)
    return apply("+", apply("-", first, second), apply("-", rest, other_rest))


def _constant_term(root: Expression) -> tuple[Expression, Expression]:
    """A constant and a rest that add up to `root`."""
    parts: dict[Expression, tuple[Expression, Expression]] = {}
    for node in in_order((root,)):
        name, split = node.operation, [parts[argument] for argument in node.arguments]
        degrees = [argument.degree for argument in node.arguments]
        if not node.degree:
            parts[node] = node, ZERO
        elif name in ("+", "-", "negate"):
            parts[node] = apply(name, *(x[0] for x in split)), apply(name, *(x[1] for x in split))
        elif name in ("*", "/") and not degrees[1]:
            parts[node] = (
                apply(name, split[0][0], split[1][0]),
                apply(name, split[0][1], split[1][0]),
            )
        elif name == "*" and not degrees[0]:
            parts[node] = (
                apply(name, split[0][0], split[1][0]),
                apply(name, split[0][0], split[1][1]),
            )
        elif name in ("where", "min", "max"):
            (first, rest), (second, other) = split[-2:]
            step = apply("+", apply("-", second, first), other)
            parts[node] = first, apply(name, *node.arguments[:-2], rest, step)
        else:
            parts[node] = ZERO, node
    return parts[root]


def cancelled(root: Expression) -> Expression:
    """The constant that `root` multiplies out to, up to rounding; or else `root` itself.

    Interval arithmetic never sees that terms cancel, as they do in the divergence of an eddy.
    """
    forms: dict[Expression, Polynomial] = {}
    for node in in_order((root,)):
        form = _multiply_out(node, [forms[argument] for argument in node.arguments])
        is_usable = form is not None and len(form) <= _MAX_TERMS
        forms[node] = form if form is not None and is_usable else {frozenset({(node, 1)}): (1, 1)}
    left = {key: x for key, (x, size) in forms[root].items() if not abs(x) <= 16 * EPSILON * size}
    return root if any(left) else number(float(sum(left.values())))


def _multiply_out(node: Expression, forms: list[Polynomial]) -> Polynomial | None:
    def constant(value: float) -> Polynomial:
        return {frozenset(): (float(value), abs(float(value)))}

    last = node.arguments[-1] if node.arguments else node
    match node.operation:
        case "number":
            return constant(node.value)
        case "+" | "-":
            other = _times(forms[1], constant(1 if node.operation == "+" else -1))
            return _gathered([*forms[0].items(), *other.items()])
        case "negate":
            return _times(forms[0], constant(-1))
        case "*":
            return _times(*forms)
        case "/":
            reciprocal = apply("/", 1, last)
            atom = {frozenset({(reciprocal, 1)}): (1.0, 1.0)}
            return _times(forms[0], atom if last.degree else constant(reciprocal.value))
        case "**" if not last.degree and last.value in range(_MAX_POWER):
            power = constant(1)
            for _ in range(int(last.value)):
                if len(power := _times(power, forms[0])) > _MAX_TERMS:
                    return None
            return power
    return None


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    return _gathered([
        (frozenset((Counter(dict(a)) + Counter(dict(b))).items()), (x * y, size * other))
        for (a, (x, size)), (b, (y, other)) in product(left.items(), right.items())
    ])  # fmt: skip


def _gathered(
    terms: list[tuple[frozenset[tuple[Expression, int]], tuple[float, float]]],
) -> Polynomial:
    total: Polynomial = {}
    for key, (value, size) in terms:
        before = total.get(key, (0.0, 0.0))
        total[key] = (before[0] + value, before[1] + size)
    return total
