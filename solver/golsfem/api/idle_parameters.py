"""Find the parameters that were given another value, and on which no output depends."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from golsfem.api.problem import Problem
from golsfem.expressions.parser import KEYWORDS, names_in
from golsfem.names import find_name
from golsfem.problem.reading.questions import Questions
from golsfem.problem.reading.statements import SUM

# The text under these keys is no formula, though it may be spelt like a parameter.
_WITHOUT_FORMULAS = ("outputs", "coordinates", "curves", "title")


def idle_notes(problem: Problem, arguments: Mapping[str, Any], changed: Iterable[str]) -> list[str]:
    """A note on each `changed` parameter that is idle in the problem made of these `arguments`."""
    parameters = problem.questions.variants[0].parameters
    names = [find_name("parameter", name, parameters) for name in changed]
    if not names:
        return []
    data = {key: value for key, value in arguments.items() if key not in _WITHOUT_FORMULAS}
    uses = _Uses(problem.questions, data)
    used = {name for output in problem.outputs for name in uses.of(output)}
    return [_note(name, name in uses.in_data) for name in names if name not in used]


def _note(name: str, is_in_data: bool) -> str:
    if is_in_data:
        return f"Setting {name} changes nothing, since every output replaces it under with."
    return (
        f"Setting {name} changes nothing, since no output depends on it. A parameter reaches the "
        f"script only through the key geometry, as in geometry: {{{name}: {name}}}."
    )


class _Uses:
    """Tells which parameters reach an output: through the `data`, its terms or its inputs."""

    def __init__(self, questions: Questions, data: Any) -> None:
        self._statements = questions.statements
        self._parameters = questions.variants[0].parameters
        self.in_data = self._named(data)
        self._known: dict[tuple[str, frozenset[str]], set[str]] = {}

    def of(self, output: str, fixed: frozenset[str] = frozenset()) -> set[str]:
        """Those whose values reach the `output`. The `fixed` ones no longer follow the others."""
        if (output, fixed) not in self._known:
            self._known[output, fixed] = self._traced(output, fixed)
        return self._known[output, fixed]

    def _traced(self, output: str, fixed: frozenset[str]) -> set[str]:
        statement = self._statements[output]
        changes = {
            find_name("parameter", str(name), self._parameters): value
            for name, value in statement.changes.items()
        }
        inner = fixed.union(changes)
        if statement.kind == "formula":
            names = names_in(statement.content, [*self._statements, *self._parameters], KEYWORDS)
            used = names & self._parameters.keys()
            used = used.union(*(self.of(name, inner) for name in names - used))
        else:
            terms = statement.content if statement.kind == SUM else {}
            used = self.in_data | self._named({k: v for k, v in terms.items() if k != "transfer"})
        used = self._closure(used, inner)
        replacements = self._named([changes[name] for name in used & changes.keys()])
        return used - changes.keys() | self._closure(replacements, fixed)

    def _closure(self, names: set[str], fixed: frozenset[str]) -> set[str]:
        """The `names`, and the parameters that those among them which are not `fixed` refer to."""
        found = set(names)
        waiting = list(names)
        while waiting:
            name = waiting.pop()
            more = set() if name in fixed else self._named(self._parameters[name]) - found
            found |= more
            waiting += more
        return found

    def _named(self, value: Any) -> set[str]:
        return {name for text in _texts(value) for name in names_in(text, self._parameters)}


def _texts(value: Any) -> Iterator[str]:
    """All the strings among the values of nested maps and lists."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
