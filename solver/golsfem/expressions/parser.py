"""Read a formula against a whitelist. The text never reaches Python's own parser."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import partial, reduce
from itertools import pairwise
from math import isfinite

from golsfem.errors import InputError, unknown
from golsfem.expressions.constants import PI
from golsfem.expressions.tree import FUNCTIONS, ONE, Expression, apply, coordinate, number

MAX_LENGTH = 20_000
MAX_NESTING = 100

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<symbol>\*\*|<=|>=|[-+*/^(),<>&|])|(?P<other>\S))"
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")
_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_SUPERSCRIPT = re.compile(f"[{_RAISED}]+")
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_SYNONYMS = {
    "ln": "log", "if": "where", "ifelse": "where", "conditional": "where",
    "^": "**", "&": "and", "|": "or",
    **{"arc" + name[1:]: name for name in FUNCTIONS if name[0] == "a" and name != "abs"},
}  # fmt: skip
_BINDING = {
    "if": 1, "or": 2, "and": 3, "<": 5, "<=": 5, ">": 5, ">=": 5,
    "+": 6, "-": 6, "*": 7, "/": 7, "**": 9,
}  # fmt: skip
_NOT, _COMPARISON, _SIGN = 4, 5, 8
RESERVED = frozenset({"x", "y", "z", "pi", "if", "else", "and", "or", "not"})


def parse(text: str, parameters: Mapping[str, Expression], dimension: int = 3) -> Expression:
    """The formula `text` in the first `dimension` coordinates; any others are zero."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH} characters")
    axes = {name: coordinate(i) if i < dimension else number(0) for i, name in enumerate("xyz")}
    parser = _Parser(text, {**parameters, **axes, "pi": number(PI)})
    result = parser.expression(0)
    parser.expect("")
    if result.degree == 0 and not isfinite(result.value):
        raise parser.error("the value is not a finite number")
    return result


def _tokens(text: str) -> list[tuple[str, str]]:
    """(kind, text) for each token. A comma is "tight" between digits, "spaced" before a space."""
    clean = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY).strip()
    clean = _SUPERSCRIPT.sub(lambda found: f"^({found[0].translate(_LOWERED)})", clean)
    tokens = []
    for match in _TOKEN.finditer(clean):
        start, end = match.span(str(match.lastgroup))
        is_between_digits = start and clean[start - 1].isdigit() and clean[end : end + 1].isdigit()
        kind = str(match.lastgroup)
        if clean[start:end] == ",":
            kind = (
                "tight" if is_between_digits else "spaced" if clean[end : end + 1] == " " else kind
            )
        tokens.append((kind, clean[start:end]))
    return tokens


def _matches(text: str, names: Collection[str]) -> list[str]:
    """The name itself, or else those that differ from it in letter case alone."""
    return [text] if text in names else [x for x in names if x.casefold() == text.casefold()]


def names_in(text: str, names: Collection[str]) -> set[str]:
    """Those of `names` that the formula `text` refers to."""
    tokens = [token for _, token in _tokens(text[:MAX_LENGTH])]
    used = {a for a, b in pairwise([*tokens, ""]) if b != "(" and a not in RESERVED}
    return {name for token in used for name in _matches(token, names)}


def _truth(value: Expression) -> Expression:
    return value if _is_truth(value) else apply("<", 0, apply("abs", value))


def _is_truth(value: Expression) -> bool:
    """Whether it is a comparison, or made of comparisons by and, or and not."""
    waiting = [value]
    while waiting:
        node = waiting.pop()
        if node.operation in ("*", "max"):
            waiting += node.arguments
        elif node.operation == "-" and node.arguments[0] is ONE:
            waiting.append(node.arguments[1])
        elif node.operation not in ("<", "<="):
            return False
    return True


def _may_have_decimal_comma(name: str, commas: list[str], arguments: list[Expression]) -> bool:
    """Whether a tight comma is unlike the others, or parts two constants that need not be two."""
    if "tight" in commas and "spaced" in commas:
        return True
    varies = any(argument.degree for argument in arguments)
    return any(
        comma == "tight" and name != "hypot" and varies and not (left.degree or right.degree)
        for comma, (left, right) in zip(commas, pairwise(arguments), strict=True)
    )


class _Parser:
    """Precedence climbing over a list of (kind, text) tokens."""

    def __init__(self, text: str, names: Mapping[str, Expression]) -> None:
        self.text, self.names, self.depth = text, names, 0
        self.tokens = [("end", ""), *reversed(_tokens(text))]

    def error(self, cause: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f"in {shown!r}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        kind, text = self.tokens[-1]
        if text == ",":
            return self.error("unexpected comma; write a decimal comma as a point, as in 0.5")
        if kind == "end":
            return self.error(
                f"the text ends where {wanted} should follow"
                + ("; inside [] or {}, quote a formula that has commas" if self.depth else "")
            )
        hint = "; write products with *, and no units" if kind in ("name", "number") else ""
        return self.error(f"unexpected {text[:40]!r}{hint}")

    def accept(self, text: str) -> bool:
        found = self.tokens[-1][1] == text
        if found:
            self.tokens.pop()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(repr(text))

    def expression(self, weakest: int) -> Expression:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"the expression is nested deeper than {MAX_NESTING} levels")
        left = self.operand()
        compared = None
        while True:
            symbol = self.tokens[-1][1]
            symbol = symbol if symbol == "if" else _SYNONYMS.get(symbol, symbol)
            binding = _BINDING.get(symbol, 0)
            if binding <= weakest:
                self.depth -= 1
                return left
            self.tokens.pop()
            right = self.expression(_SIGN - 1 if symbol == "**" else binding)
            if binding == _COMPARISON:
                pair = (left if compared is None else compared, right)
                test = apply(symbol.replace(">", "<"), *(pair[::-1] if ">" in symbol else pair))
                left, compared = test if compared is None else apply("*", left, test), right
            elif symbol == "if":
                self.expect("else")
                left = apply("where", right, left, self.expression(0))
            elif symbol in ("and", "or"):
                left = apply("*" if symbol == "and" else "max", _truth(left), _truth(right))
            else:
                left = self.finite(apply(symbol, left, right))

    def finite(self, value: Expression) -> Expression:
        if value.degree == 0 and not isfinite(value.value):
            raise self.error("a constant part is not a finite number (overflow, 1/0 or NaN)")
        return value

    def operand(self) -> Expression:
        kind, text = self.tokens[-1]
        if kind not in ("number", "name") and text not in ("(", "+", "-"):
            raise self.unexpected("a value")
        self.tokens.pop()
        if kind == "number":
            return self.finite(number(text))
        if text == "(":
            inner = self.expression(0)
            self.expect(")")
            return inner
        if text in ("+", "-"):
            return apply("*", 1 if text == "+" else -1, self.expression(_SIGN))
        if text == "not":
            return apply("-", 1, _truth(self.expression(_NOT)))
        if self.accept("("):
            return self.finite(self.call(text.lower()))
        matches = _matches(text, self.names)
        if len(matches) != 1:
            raise self.error(unknown("name", text, self.names))
        return self.names[matches[0]]

    def call(self, name: str) -> Expression:
        name = _SYNONYMS.get(name, name)
        if name not in FUNCTIONS and name != "where":
            raise self.error(unknown("function", name, [*FUNCTIONS, "where"]))
        arguments = [self.expression(0)]
        commas = []
        while self.tokens[-1][1] == ",":
            commas.append(self.tokens.pop()[0])
            arguments.append(self.expression(0))
        self.expect(")")
        if name in ("min", "max", "hypot") and len(arguments) > 2:
            if _may_have_decimal_comma(name, commas, arguments):
                raise self.error(
                    f"a comma between digits in {name} may be a decimal comma; write a decimal "
                    "point, as in 1.5, or a space after each comma"
                )
            return reduce(partial(apply, name), arguments)
        count = 3 if name == "where" else FUNCTIONS[name].nin
        if len(arguments) != count:
            raise self.error(f"{name} takes {count} argument(s), not {len(arguments)}")
        return apply(name, *arguments)
