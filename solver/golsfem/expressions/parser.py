"""Read a formula against a whitelist. The text never reaches Python's own parser."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import partial, reduce
from itertools import pairwise
from math import isfinite
from typing import NamedTuple

from golsfem.errors import InputError, unknown
from golsfem.expressions.constants import PI
from golsfem.expressions.tree import FUNCTIONS, ONE, Expression, apply, coordinate, number
from golsfem.names import without_index_spaces

# These bound the time that a formula takes to read, and the depth of the parser's recursion.
MAX_LENGTH = 20_000
MAX_NESTING = 100
# A message quotes at most this many characters of a formula and of a token, to stay readable.
_QUOTED_FORMULA = 80
_QUOTED_TOKEN = 40

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\[[^\[\]]*\])?)"
    r"|(?P<symbol>\*\*|<=|>=|[-+*/^(),<>&|])|(?P<other>\S))"
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")
_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_SUPERSCRIPT = re.compile(f"[{_RAISED}]+")
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_SYNONYMS = {
    "ln": "log",
    "if": "where",
    "ifelse": "where",
    "conditional": "where",
    "^": "**",
    "&": "and",
    "|": "or",
    **{"arc" + name[1:]: name for name in FUNCTIONS if name[0] == "a" and name != "abs"},
}
# How tightly `not`, a comparison, a sign and each infix operator bind, in Python's order.
_NOT = 4
_COMPARISON = 5
_SIGN = 8
_BINDING = {
    "if": 1,
    "or": 2,
    "and": 3,
    **dict.fromkeys(("<", "<=", ">", ">="), _COMPARISON),
    "+": 6,
    "-": 6,
    "*": 7,
    "/": 7,
    "**": 9,
}
KEYWORDS = frozenset({"pi", "if", "else", "and", "or", "not"})
RESERVED = KEYWORDS | {"x", "y", "z"}


def parse(text: str, parameters: Mapping[str, Expression], dimension: int = 3) -> Expression:
    """The formula `text` in the first `dimension` coordinates; any others are zero."""
    axes = {name: coordinate(i) if i < dimension else number(0) for i, name in enumerate("xyz")}
    return parse_names(text, {**parameters, **axes})


def parse_names(text: str, names: Mapping[str, Expression]) -> Expression:
    """The formula `text`, which may use the `names` and pi."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH} characters")
    parser = _Parser(text, {**names, "pi": number(PI)})
    result = parser.expression(0)
    parser.expect("")
    if result.degree == 0 and not isfinite(result.value):
        raise parser.error("the value is not a finite number")
    return result


class _Token(NamedTuple):
    """A piece of `text`, whose `kind` is a group of `_TOKEN`, a kind of comma, or "end"."""

    kind: str
    text: str


def _tokens(text: str) -> list[_Token]:
    """Split a formula. A comma is "tight" between digits, and "spaced" before a space."""
    clean = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY).strip()
    clean = _SUPERSCRIPT.sub(lambda found: f"^({found[0].translate(_LOWERED)})", clean)
    tokens = []
    for match in _TOKEN.finditer(clean):
        kind = str(match.lastgroup)
        start, end = match.span(kind)
        if clean[start:end] == ",":
            following = clean[end : end + 1]
            if start and clean[start - 1].isdigit() and following.isdigit():
                kind = "tight"
            elif following == " ":
                kind = "spaced"
        tokens.append(_Token(kind, without_index_spaces(clean[start:end])))
    return tokens


def _matches(text: str, names: Collection[str]) -> list[str]:
    """The name itself, or else those that differ from it in letter case alone."""
    if text in names:
        return [text]
    return [name for name in names if name.casefold() == text.casefold()]


def names_in(text: str, names: Collection[str], reserved: Collection[str] = RESERVED) -> set[str]:
    """Those of `names` that the formula `text` refers to. A `reserved` word refers to none."""
    tokens = [token.text for token in _tokens(text[:MAX_LENGTH])]
    pairs = pairwise([*tokens, ""])
    used = {token for token, following in pairs if following != "(" and token not in reserved}
    return {name for token in used for name in _matches(token, names)}


def _truth(value: Expression) -> Expression:
    """1 where `value` is not zero, and else 0."""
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


def _comparison(symbol: str, left: Expression, right: Expression) -> Expression:
    """The graph has only < and <=, so the other two swap their sides."""
    if ">" in symbol:
        return apply(symbol.replace(">", "<"), right, left)
    return apply(symbol, left, right)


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
    """Precedence climbing over a stack of tokens, whose last is the next to be read."""

    def __init__(self, text: str, names: Mapping[str, Expression]) -> None:
        self.text = text
        self.names = names
        self.depth = 0
        self.tokens = [_Token("end", ""), *reversed(_tokens(text))]

    def error(self, cause: str) -> InputError:
        shown = self.text
        if len(shown) > _QUOTED_FORMULA:
            shown = shown[: _QUOTED_FORMULA - 3] + "..."
        return InputError(f"in {shown!r}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        kind, text = self.tokens[-1]
        if text == ",":
            return self.error("unexpected comma; write a decimal comma as a point, as in 0.5")
        if text == "=":
            return self.error("unexpected '='; for a = b, write abs(a - b) <= 0")
        if kind == "end":
            hint = "; inside [] or {}, quote a formula that has commas" if self.depth else ""
            return self.error(f"the text ends where {wanted} should follow{hint}")
        hint = "; write products with *, and no units" if kind in ("name", "number") else ""
        return self.error(f"unexpected {text[:_QUOTED_TOKEN]!r}{hint}")

    def accept(self, text: str) -> bool:
        found = self.tokens[-1].text == text
        if found:
            self.tokens.pop()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(repr(text))

    def expression(self, weakest: int) -> Expression:
        """Read up to the first operator that binds no more tightly than `weakest`."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"the expression is nested deeper than {MAX_NESTING} levels")
        left = self.operand()
        compared = None
        while True:
            symbol = self.tokens[-1].text
            symbol = symbol if symbol == "if" else _SYNONYMS.get(symbol, symbol)
            binding = _BINDING.get(symbol, 0)
            if binding <= weakest:
                self.depth -= 1
                return left
            self.tokens.pop()
            right = self.expression(_SIGN - 1 if symbol == "**" else binding)
            if binding == _COMPARISON:  # a < b < c stands for (a < b) * (b < c)
                test = _comparison(symbol, left if compared is None else compared, right)
                left = test if compared is None else apply("*", left, test)
                compared = right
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
        while self.tokens[-1].text == ",":
            commas.append(self.tokens.pop().kind)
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
