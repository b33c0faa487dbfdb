"""Tell the kinds of output apart, before anything is known of the mesh."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from golsfem.errors import InputError
from golsfem.names import entries, entry_names, find_name, fold

# An output is a sum of such terms, or else of just one of the other kinds.
TERMS = ("volume", "gradient", "trace", "flux", "point", "mean", "transfer")
MATRICES = ("matrix", "effective")
KINDS = (*MATRICES, "formula", "minimum", "maximum")
AXES = ("x", "y", "z")
SUM = "sum"
# A matrix has the square of this in entries, each with an interval of its own.
_MOST_CONDUCTORS = 100


class Statement(NamedTuple):
    """An output as it was written: its `kind`, its `changes` of the parameters, and its `unit`.

    The `content` is a sum's map of terms, a matrix's list of groups, an effective tensor's list of
    axes, the text of a formula, or the group of an extreme.
    """

    name: str
    kind: str
    content: Any
    changes: Mapping[str, Any]
    unit: str

    @property
    def key(self) -> str:
        """Where its content stands in a problem file."""
        return f"outputs.{self.name}" + ("" if self.kind == SUM else f".{self.kind}")

    @property
    def outputs(self) -> list[str]:
        """The names of the numbers that it asks for: a matrix's entries row by row, or its own."""
        if self.kind not in MATRICES:
            return [self.name]
        return entry_names(self.name, self.content)


def read_statements(outputs: Any) -> list[Statement]:
    """The statements under the key `outputs`."""
    if not isinstance(outputs, Mapping) or not outputs:
        raise InputError("name at least one output, as in {total: {volume: 1}}", "outputs")
    statements = [_statement(str(name), given) for name, given in outputs.items()]
    taken = {statement.name for statement in statements}
    for matrix in (statement for statement in statements if statement.kind in MATRICES):
        for name in matrix.outputs:
            if name in taken:
                raise InputError(f"there would be two outputs called {name!r}", matrix.key)
            taken.add(name)
    return statements


def chosen_outputs(
    statements: Iterable[Statement], names: Iterable[str] | None, key: str = "outputs"
) -> tuple[list[str], list[str]]:
    """The `names` as they are spelt among the `statements`, and the outputs that they stand for.

    With no names, all statements are chosen. A matrix stands for its entries.
    """
    stated = {statement.name: statement.outputs for statement in statements}
    known = stated | {name: [name] for outputs in stated.values() for name in outputs}
    given = [names] if isinstance(names, str) else names or stated
    chosen = list(dict.fromkeys(find_name("output", str(name), known, key) for name in given))
    return chosen, list(dict.fromkeys(output for name in chosen for output in known[name]))


def _statement(name: str, given: Any) -> Statement:
    key = f"outputs.{name}"
    if not name.strip():
        raise InputError("an output needs a name", "outputs")
    terms = entries(given, (*TERMS, *KINDS, "with", "unit"), key)
    unit = read_label(terms.pop("unit", None), f"{key}.unit")
    changes = terms.pop("with", {})
    if not isinstance(changes, Mapping):
        raise InputError("expected a map from parameters to values, as in {er: 1}", f"{key}.with")
    if not terms:
        raise InputError(f"give at least one of {', '.join(TERMS + KINDS)}", key)
    kind = next((kind for kind in KINDS if kind in terms), SUM)
    if kind == SUM:
        return Statement(name, kind, terms, changes, unit)
    if len(terms) > 1:
        raise InputError(
            f"{kind} takes no further term; make those two outputs, and combine them in a "
            "formula. Inside {}, quote a formula that has commas",
            key,
        )
    read = {"matrix": _conductors, "effective": _axes}.get(kind, _text)
    return Statement(name, kind, read(terms[kind], f"{key}.{kind}"), changes, unit)


def read_label(given: Any, key: str) -> str:
    """A title or a unit, which may be left out."""
    return "" if given is None else _text(given, key)


def _text(given: Any, key: str) -> str:
    if not isinstance(given, str | Real):
        found = "nothing" if given is None else "a list or a map"
        raise InputError(f"expected some text, but found {found}", key)
    return str(given).strip()


def _conductors(given: Any, key: str) -> list[str]:
    if not (isinstance(given, list | tuple) and given):
        raise InputError("expected a list of groups, as in [a, b]", key)
    if len(given) > _MOST_CONDUCTORS:
        raise InputError(f"a matrix may have up to {_MOST_CONDUCTORS} groups", key)
    names = [_text(name, key) for name in given]
    if "default" in map(fold, names):
        raise InputError("name each group; 'default' is none", key)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{repeated[0]!r} is listed twice", key)
    return names


def _axes(given: Any, key: str) -> list[str]:
    names = [fold(str(name)) for name in given] if isinstance(given, list | tuple) else []
    if not names or len(set(names).intersection(AXES)) < len(names):
        raise InputError("expected a list of different axes, as in [x, y]", key)
    return names
