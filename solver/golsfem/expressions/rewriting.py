"""Rewrite formulas so that rounding or interval arithmetic loses less."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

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

# Multiplying out grows quickly, so a longer sum or a higher power is left as one factor.
_MAX_TERMS = 400
_MAX_POWER = 12
# Each conditional that a difference is taken under may double its length.
_MAX_DECIDED_TESTS = 4
# A coefficient below this share of the terms that it sums is their rounding alone.
_CANCELLATION_NOISE = 16 * EPSILON


class _Coefficient(NamedTuple):
    """The `value` of a sum, and the sum `size` of its terms' absolute values."""

    value: float
    size: float


class _Split(NamedTuple):
    """A formula as the sum of a `constant` and a `rest`.

    `open_test` is that of an outermost conditional whose branches have different constants.
    """

    constant: Expression
    rest: Expression
    open_test: Expression | None = None


# A product of the parts of a formula that are not arithmetic, each with its power.
Monomial = frozenset[tuple[Expression, int]]
Polynomial = dict[Monomial, _Coefficient]


def substitute(root: Expression, replacements: Mapping[Expression, Expression]) -> Expression:
    """`root` with some nodes replaced. An opaque part becomes its imitation, if it has one."""
    done: dict[Expression, Expression] = {}
    for node in in_order((root,)):
        arguments = [done[argument] for argument in node.arguments]
        if node in replacements or not arguments:
            done[node] = replacements.get(node, node)
        elif node.operation == "opaque":
            done[node] = arguments[0]
        elif node.operation == "positive":  # it belongs to an element map, and not to a datum
            done[node] = node
        else:
            done[node] = apply(node.operation, *arguments)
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
    """root - other, with their constant terms cancelled before anything is rounded.

    That is done in each branch of a conditional, since their sizes may be far apart.
    """
    return _difference(root, other, {})


def _difference(root: Expression, other: Expression, decided: dict[Expression, bool]) -> Expression:
    """root - other, at the points where the tests in `decided` have those outcomes."""
    first = _split_off_constant(root, decided)
    second = _split_off_constant(other, decided)
    test = _first_open_test((first, second))
    if test is not None and len(decided) < _MAX_DECIDED_TESTS:
        if_true = _difference(root, other, decided | {test: True})
        if_false = _difference(root, other, decided | {test: False})
        return apply("where", test, if_true, if_false)
    constant = apply("-", first.constant, second.constant)
    return apply("+", constant, apply("-", first.rest, second.rest))


def _split_off_constant(root: Expression, decided: Mapping[Expression, bool]) -> _Split:
    splits: dict[Expression, _Split] = {}
    for node in in_order((root,)):
        parts = [splits[argument] for argument in node.arguments]
        if node.operation == "where" and node.arguments[0] in decided:
            splits[node] = parts[1] if decided[node.arguments[0]] else parts[2]
        else:
            splits[node] = _split_node(node, parts)
    return splits[root]


def _first_open_test(splits: Sequence[_Split]) -> Expression | None:
    return next((split.open_test for split in splits if split.open_test is not None), None)


def _split_node(node: Expression, splits: list[_Split]) -> _Split:
    """Split a node, given the `splits` of its arguments."""
    name = node.operation
    if not node.degree:
        return _Split(node, ZERO)
    if name in ("where", "min", "max"):
        return _split_choice(node, *splits[-2:])
    constants = [split.constant for split in splits]
    if name in ("+", "-", "negate"):
        rest = apply(name, *(split.rest for split in splits))
    elif name in ("*", "/") and not node.arguments[1].degree:
        rest = apply(name, splits[0].rest, constants[1])
    elif name == "*" and not node.arguments[0].degree:
        rest = apply(name, constants[0], splits[1].rest)
    else:
        return _Split(ZERO, node)
    return _Split(apply(name, *constants), rest, _first_open_test(splits))


def _split_choice(node: Expression, *options: _Split) -> _Split:
    """Split a conditional, a minimum or a maximum, given the splits of its two `options`."""
    # Both give up the smaller constant, since the larger would swamp the other's digits.
    constant = min((option.constant for option in options), key=lambda term: abs(term.value))
    rests = [apply("+", apply("-", option.constant, constant), option.rest) for option in options]
    rest = apply(node.operation, *node.arguments[:-2], *rests)
    test = _first_open_test(options)
    is_uneven = test is not None or options[0].constant is not options[1].constant
    if node.operation == "where" and is_uneven:
        test = node.arguments[0]  # an inner test need not be defined outside its branch
    return _Split(constant, rest, test)


def cancelled(root: Expression) -> Expression:
    """The constant that `root` multiplies out to, up to rounding; or else `root` itself.

    Interval arithmetic never sees that terms cancel, as they do in the divergence of an eddy.
    """
    forms: dict[Expression, Polynomial] = {}
    for node in in_order((root,)):
        form = _multiply_out(node, [forms[argument] for argument in node.arguments])
        if form is None or len(form) > _MAX_TERMS:
            form = {frozenset({(node, 1)}): _Coefficient(1, 1)}
        forms[node] = form
    remaining = {
        monomial: coefficient.value
        for monomial, coefficient in forms[root].items()
        if not abs(coefficient.value) <= _CANCELLATION_NOISE * coefficient.size
    }
    varies = any(remaining)  # the constant term has the empty monomial
    return root if varies else number(float(sum(remaining.values())))


def _multiply_out(node: Expression, forms: list[Polynomial]) -> Polynomial | None:
    """The node as a polynomial, given the `forms` of its arguments; None if it is not one."""

    def constant(value: float) -> Polynomial:
        return {frozenset(): _Coefficient(float(value), abs(float(value)))}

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
            atom = {frozenset({(reciprocal, 1)}): _Coefficient(1.0, 1.0)}
            return _times(forms[0], atom if last.degree else constant(reciprocal.value))
        case "**" if not last.degree and last.value in range(_MAX_POWER):
            power = constant(1)
            for _ in range(int(last.value)):
                power = _times(power, forms[0])
                if len(power) > _MAX_TERMS:
                    return None
            return power
    return None


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    terms = []
    for (first, a), (second, b) in product(left.items(), right.items()):
        powers = Counter(dict(first)) + Counter(dict(second))
        terms.append((frozenset(powers.items()), _Coefficient(a.value * b.value, a.size * b.size)))
    return _gathered(terms)


def _gathered(terms: list[tuple[Monomial, _Coefficient]]) -> Polynomial:
    """The sum of the terms, with like monomials collected."""
    total: Polynomial = {}
    zero = _Coefficient(0.0, 0.0)
    for monomial, term in terms:
        before = total.get(monomial, zero)
        total[monomial] = _Coefficient(before.value + term.value, before.size + term.size)
    return total
