"""Trace every output back to numbers that a solve gives, each for one set of parameters."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple
from unicodedata import normalize

from golsfem.errors import InputError
from golsfem.expressions.parser import KEYWORDS, names_in, parse_names
from golsfem.expressions.printing import show
from golsfem.expressions.tree import ZERO, Expression, coordinate, in_order
from golsfem.names import entry_name, find_name
from golsfem.problem.reading.data import at_key, read_parameters, read_scalar
from golsfem.problem.reading.statements import MATRICES, Statement

# Each of these is a problem of its own, and nested formulas could multiply them without end.
_MOST_VARIANTS = 200
# Formulas that build on one another are read by recursion.
_DEEPEST_CHAIN = 100


class Input(NamedTuple):
    """The output `name` of the variant with that number. Variant 0 is the problem itself."""

    variant: int
    name: str


class Formula(NamedTuple):
    """An `expression` whose coordinate i stands for `inputs[i]`, and where it is written."""

    expression: Expression
    inputs: dict[int, Input]
    key: str


class Variant(NamedTuple):
    """The `parameters` as they are written, their `values`, and the `statements` to solve there."""

    parameters: dict[str, Any]
    values: dict[str, Expression]
    statements: dict[str, Statement]


class Questions:
    """What each output asks for, `by_name`, and the `variants` of the problem that this takes.

    Of those that were `stated`, `statements` gives the one behind each output, and `matrices` those
    that are one.
    `entries` gives the row and the column of their entries, some of which are `off_diagonal`.
    """

    def __init__(self, statements: Sequence[Statement], parameters: Any, dimension: int) -> None:
        self._dimension = dimension
        self.stated = statements
        self.statements = {name: each for each in statements for name in each.outputs}
        self.matrices = {each.name: each for each in statements if each.kind in MATRICES}
        self.entries = {
            entry_name(name, *pair): pair
            for name, matrix in self.matrices.items()
            for pair in product(matrix.content, repeat=2)
        }
        self.off_diagonal = {name for name, (row, column) in self.entries.items() if row != column}
        values = read_parameters(parameters, self._dimension)
        written = {normalize("NFC", str(name)): value for name, value in parameters.items()}
        self.variants = [Variant(written, values, {})]
        self._numbers: dict[Input, int] = {}
        self._expressions: dict[Input, Expression] = {}
        self.by_name = {name: self._question(name) for name in self.statements}

    def setting(self, variant: int) -> str:
        """The parameters in which a `variant` differs from the problem itself, as in "er = 1"."""
        own = self.variants[0].values
        values = self.variants[variant].values
        changed = [name for name in values if values[name] is not own[name]]
        return ", ".join(f"{name} = {show(values[name])}" for name in changed or values)

    def _question(self, name: str) -> Input | Formula:
        statement = self.statements[name]
        expression = self._expression(name, 0, ())
        if statement.kind != "formula":
            return Input(self._variant(statement, 0), name)
        inputs = list(self._numbers)
        used = [node.value for node in in_order((expression,)) if node.operation == "coordinate"]
        own = {number: inputs[number] for number in sorted(used)}
        return Formula(expression, own, statement.key)

    def _expression(self, name: str, outer: int, chain: tuple[str, ...]) -> Expression:
        """The output `name` in terms of inputs, as the `chain` of formulas sees it in `outer`."""
        statement = self.statements[name]
        if name in chain:
            cycle = " -> ".join([*chain[chain.index(name) :], name])
            raise InputError(f"the definition is circular: {cycle}", statement.key)
        if len(chain) > _DEEPEST_CHAIN:
            raise InputError(f"formulas are nested deeper than {_DEEPEST_CHAIN}", statement.key)
        own = Input(self._variant(statement, outer), name)
        if statement.kind != "formula":
            self.variants[own.variant].statements[statement.name] = statement
            return coordinate(self._numbers.setdefault(own, len(self._numbers)))
        if own not in self._expressions:
            with at_key(statement.key):
                self._expressions[own] = self._parsed(statement, own.variant, (*chain, name))
        return self._expressions[own]

    def _parsed(self, formula: Statement, variant: int, chain: tuple[str, ...]) -> Expression:
        values = self.variants[variant].values
        # The names that are not used are there for the message on one that is unknown.
        names = dict.fromkeys([*self.statements, *values], ZERO)
        for name in sorted(names_in(formula.content, [*names, *self.matrices], KEYWORDS)):
            if name in self.matrices and name not in values:
                example = self.matrices[name].outputs[0]
                raise InputError(f"{name!r} is a matrix; name one entry, as in {example}")
            if name in values and name in self.statements:
                raise InputError(f"{name!r} is both an output and a parameter; rename one of them")
            if name in values and values[name].degree:
                raise InputError(f"the parameter {name!r} depends on the position")
            names[name] = values[name] if name in values else self._expression(name, variant, chain)
        if "pi" in self.statements and names_in(formula.content, ["pi"], ()):
            raise InputError("'pi' is both an output and the constant; rename that output")
        try:
            return parse_names(formula.content, names)
        except InputError:
            for name in (each.name for each in self.stated if not each.name.isidentifier()):
                if name in formula.content and name != formula.name:
                    raise InputError(
                        f"a name in a formula has only letters, digits and _; rename {name!r}"
                    ) from None
            raise

    def _variant(self, statement: Statement, outer: int) -> int:
        """The number of the variant that the `statement`'s changes make of the `outer` one."""
        if not statement.changes:
            return outer
        before = self.variants[outer]
        key = f"outputs.{statement.name}.with"
        changes = _read_changes(statement.changes, before.values, self._dimension, key)
        parameters = before.parameters | changes
        try:
            values = read_parameters(parameters, self._dimension)
        except InputError as error:
            raise InputError(str(error), key) from None
        for number, variant in enumerate(self.variants):
            if variant.values == values and _are_fixed_alike(variant.parameters, parameters):
                return number
        if len(self.variants) >= _MOST_VARIANTS:
            raise InputError(f"this needs more than {_MOST_VARIANTS} sets of parameters", key)
        self.variants.append(Variant(parameters, values, {}))
        return len(self.variants) - 1


def _read_changes(
    changes: Mapping[str, Any], values: Mapping[str, Expression], dimension: int, key: str
) -> dict[str, Expression]:
    """The new value of each parameter, from a formula of the old `values`."""
    read = {}
    for given, value in changes.items():
        with at_key(f"{key}.{given}"):
            name = find_name("parameter", str(given), values)
            if name in read:
                raise InputError("duplicate key")
            read[name] = read_scalar(value, values, dimension)
    return read


def _are_fixed_alike(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether the same parameters follow others in both, so that further changes act alike."""

    def dependent(parameters: Mapping[str, Any]) -> set[str]:
        texts = {name: value for name, value in parameters.items() if isinstance(value, str)}
        return {name for name, text in texts.items() if names_in(text, parameters)}

    return dependent(one) == dependent(other)
