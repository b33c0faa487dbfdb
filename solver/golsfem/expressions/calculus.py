"""Partial derivatives, valid wherever no conditional switches."""

from functools import cache, reduce

from golsfem.expressions.parser import parse
from golsfem.expressions.tree import ONE, ZERO, Expression, apply, in_order

# The derivative with respect to each argument (a, b); f is the function's own value.
_PARTIALS = {
    "+": ("1", "1"), "-": ("1", "-1"), "*": ("b", "a"), "/": ("1/b", "-f/b"), "negate": ("-1",),
    "**": ("b*a**(b - 1)", "f*log(a)"),
    "sin": ("cos(a)",), "cos": ("-sin(a)",), "tan": ("1 + f*f",),
    "asin": ("1/sqrt(1 - a*a)",), "acos": ("-1/sqrt(1 - a*a)",), "atan": ("1/(1 + a*a)",),
    "sinh": ("cosh(a)",), "cosh": ("sinh(a)",), "tanh": ("1 - f*f",),
    "asinh": ("1/sqrt(a*a + 1)",), "acosh": ("1/sqrt(a*a - 1)",), "atanh": ("1/(1 - a*a)",),
    "exp": ("f",), "log": ("1/a",), "log10": ("1/(a*log(10))",), "sqrt": ("0.5/f",),
    "abs": ("sign(a)",), "sign": ("0",), "<": ("0", "0"), "<=": ("0", "0"),
    "atan2": ("b/(a*a + b*b)", "-a/(a*a + b*b)"), "hypot": ("a/f", "b/f"),
    "min": ("a < b", "b <= a"), "max": ("b < a", "a <= b"),
}  # fmt: skip


def derivative(root: Expression, axis: int) -> Expression:
    """d root / d x_axis. The formula must not be opaque."""

    @cache
    def of(node: Expression) -> Expression:
        if not node.arguments:
            return ONE if (node.operation, node.value) == ("coordinate", axis) else ZERO
        if node.operation == "where":
            return apply("where", node.arguments[0], *map(of, node.arguments[1:]))
        names = {"f": node, **dict(zip("ab", node.arguments, strict=False))}
        terms = [
            apply("*", parse(partial, names), of(argument))
            for partial, argument in zip(_PARTIALS[node.operation], node.arguments, strict=True)
            if of(argument) is not ZERO
        ]
        return reduce(lambda total, term: apply("+", total, term), terms, ZERO)

    for node in in_order((root,)):  # bottom up, so that the recursion stays shallow
        of(node)
    return of(root)
