"""Compute several outputs of one problem, and no input of a formula more often than it must be."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.announcements import announce
from golsfem.api.convergence import Limits, solve_output
from golsfem.api.problem import Problem, variant_of
from golsfem.errors import InputError
from golsfem.expressions.intervals import UndefinedError
from golsfem.names import entry_name, entry_names
from golsfem.problem.reading.questions import Formula, Input
from golsfem.problem.reading.statements import chosen_outputs
from golsfem.studies.extremes import solve_extreme
from golsfem.studies.formulas import combine, hindrance, wanted_radii
from golsfem.studies.matrices import solve_matrix

# A first look at an input ends with its first level, at the degree that suits this `rtol`.
_FIRST_LOOK = Tolerance(1e-2, 1e150)
# Each round can gain two digits, and a double has sixteen.
_MOST_ROUNDS = 10

Results = dict[str, Result]


class _Task(NamedTuple):
    """One solve: of the statement `name` in a `variant`, and for some `groups` of a matrix."""

    variant: int
    name: str
    groups: tuple[str, ...] = ()

    @property
    def inputs(self) -> list[Input]:
        """What it gives results for."""
        entries = entry_names(self.name, self.groups)
        return [Input(self.variant, name) for name in entries or [self.name]]


class Study:
    """The `results` so far of the outputs `names`, which are all unless some are `chosen`.

    To choose a matrix is to choose its entries. An entry that is chosen by itself has a tolerance
    relative to its own value. An unknown name is blamed on the `key`.
    """

    def __init__(
        self,
        problem: Problem,
        chosen: Iterable[str] | None,
        tolerance: Tolerance,
        limits: Limits,
        key: str = "",
    ) -> None:
        self._problem = problem
        self._questions = questions = problem.questions
        self._tolerance = tolerance
        self._limits = limits
        self._chosen, self.names = chosen_outputs(questions.stated, chosen, key)
        asked = {name: questions.by_name[name] for name in self.names}
        self._formulas = {name: each for name, each in asked.items() if isinstance(each, Formula)}
        self._asked = {each: name for name, each in asked.items() if isinstance(each, Input)}
        self._known: dict[Input, Result] = {}
        self._progress: Callable[[str, Result], None] = lambda label, best: None
        self.results: Results = {}

    def has_own_fields(self, name: str) -> bool:
        """Whether an output has a solve to itself, as no formula and few entries have."""
        is_by_product = name in self._questions.off_diagonal and name not in self._chosen
        return not (is_by_product or name in self._formulas)

    def run(self, progress: Callable[[str, Result], None] | None = None) -> Results:
        """Compute them all.

        After each level, `results` is renewed, and `progress` is given the name and the best result
        of what is being solved for. That may be an input, or the first entry of a matrix.
        """
        self._progress = progress or self._progress
        self._serve_formulas()
        self._renew_formulas()  # for those without any input
        # An entry with a tolerance of its own comes after its matrix, and so is what remains.
        for name in sorted(self._chosen, key=self._questions.off_diagonal.__contains__):
            matrix = self._questions.matrices.get(name)
            question = self._questions.by_name[matrix.outputs[0] if matrix else name]
            if isinstance(question, Input):
                task = _Task(question.variant, name, tuple(matrix.content) if matrix else ())
                if not all(map(self._is_final, task.inputs)):
                    self._solve(task, self._tolerance)
        self._conclude_formulas()
        return {name: self.results[name] for name in self.names}

    def _serve_formulas(self) -> None:
        """Look at the formulas' inputs, and compute them again until they are narrow enough."""
        formulas = self._formulas.values()
        inputs = dict.fromkeys(each for formula in formulas for each in formula.inputs.values())
        tasks = self._tasks(inputs)
        for task in tasks:
            self._solve(task, _FIRST_LOOK)
        for _ in range(_MOST_ROUNDS):
            radii: dict[Input, float] = {}
            for formula in formulas:
                for each, radius in wanted_radii(formula, self._known, self._tolerance).items():
                    radii[each] = min(radius, radii.get(each, radius))
            for task in tasks:
                if wanted := {each: radii[each] for each in task.inputs if each in radii}:
                    self._solve(task, self._tolerance_for(task, wanted))

    def _tasks(self, inputs: Iterable[Input]) -> list[_Task]:
        """The solves that give the `inputs`. A matrix has only the groups that are needed."""
        needed: dict[_Task, set[str]] = {}
        for each in inputs:
            task = _Task(each.variant, self._questions.statements[each.name].name)
            needed.setdefault(task, set()).update(self._groups(each.name))
        tasks = []
        for task, groups in needed.items():
            if matrix := self._questions.matrices.get(task.name):
                is_chosen = task.name in self._chosen
                is_whole = is_chosen and Input(task.variant, matrix.outputs[0]) in self._asked
                chosen = (group for group in matrix.content if is_whole or group in groups)
                task = task._replace(groups=tuple(chosen))
            tasks.append(task)
        return tasks

    def _groups(self, name: str) -> Sequence[str]:
        """The row and the column of an entry, and nothing for any other output."""
        return self._questions.entries.get(name, ())

    def _tolerance_for(self, task: _Task, radii: Mapping[Input, float]) -> Tolerance:
        """One that brings some inputs to these `radii`, and serves those that are outputs too."""
        asked = [each for each in task.inputs if each in self._asked]
        wanted = [*radii.items(), *((each, self._allowed_radius(each)) for each in asked)]
        wanted = [(each, radius) for each, radius in wanted if radius]
        sizes = [self._matrix_size(each) + self._known[each].radius for each, _ in wanted]
        shares = (radius / size for (_, radius), size in zip(wanted, sizes, strict=True) if size)
        # The absolute tolerance ends the solve of an input that turns out to be zero.
        return Tolerance(min(shares, default=0.0), min((each for _, each in wanted), default=0.0))

    def _matrix_size(self, each: Input) -> float:
        """The size of a value, but sqrt(|C[a,a] C[b,b]|) for an entry if those two are known."""
        matrix = self._questions.statements[each.name].name
        diagonal = [Input(each.variant, entry_name(matrix, a, a)) for a in self._groups(each.name)]
        if not diagonal or not all(entry in self._known for entry in diagonal):
            return abs(self._known[each].value)
        first, second = (sqrt(abs(self._known[entry].value)) for entry in diagonal)
        return first * second

    def _allowed_radius(self, each: Input) -> float:
        """The radius at which an input has converged as an output."""
        is_by_itself = each.name in self._chosen
        return self._tolerance(self._known[each].value if is_by_itself else self._matrix_size(each))

    def _as_output(self, each: Input) -> Result:
        """An input's result, held against the tolerance that it has as an output."""
        result = self._known[each]
        is_sound = result.guaranteed or result.converged
        converged = is_sound and result.radius <= self._allowed_radius(each)
        return replace(result, converged=converged, stopped="" if converged else result.stopped)

    def _is_final(self, each: Input) -> bool:
        """Whether an output has converged, or has shown that it cannot."""
        result = self.results.get(each.name)
        return result is not None and (result.converged or bool(result.stopped))

    def _solve(self, task: _Task, tolerance: Tolerance) -> None:
        problem = variant_of(self._problem, task.variant)
        setting = f" with {self._questions.setting(task.variant)}" if task.variant else ""
        is_output = task.inputs[0] in self._asked
        ending = "" if is_output else setting

        def after_level(results: Results) -> None:
            self._record(task, {name: _under_way(result) for name, result in results.items()})
            name, best = next(iter(results.items()))
            self._progress(name + ending, best)
            announce(f"computing level {len(best.history)} of {task.name}{ending}")

        announce(f"computing level 0 of {task.name}{ending}")
        try:
            results = _solve_task(problem, task, tolerance, self._limits, after_level)
        except InputError:  # its data have turned out to be bad
            self._forget(task)
            raise
        self._record(task, results, is_last=True)

    def _record(self, task: _Task, results: Results, is_last: bool = False) -> None:
        """Take the `results` of a task, and renew those of the outputs that follow from them."""
        inputs = [Input(task.variant, name) for name in results]
        for each, result in zip(inputs, results.values(), strict=True):
            before = self._known.get(each)
            can_compare = before is not None and before.guaranteed and result.guaranteed
            if before is None or not can_compare or result.radius <= before.radius:
                self._known[each] = result
            elif is_last and not result.converged:
                self._known[each] = replace(before, converged=False, stopped=result.stopped)
        for each in filter(self._asked.__contains__, inputs):
            latest = self._as_output(each)
            shown = self.results.get(each.name)
            # An estimate that has converged stays, although a formula's stricter solve of it stops.
            if latest.converged or shown is None or shown.guaranteed or not shown.converged:
                self.results[each.name] = latest
        self._renew_formulas()

    def _renew_formulas(self) -> None:
        for name, formula in self._formulas.items():
            if all(each in self._known for each in formula.inputs.values()):
                with suppress(UndefinedError):
                    self.results[name] = combine(formula, self._known, self._tolerance)

    def _forget(self, task: _Task) -> None:
        """Withdraw the results of a task, and all that follow from them."""
        inputs = set(task.inputs)
        for each in inputs & self._asked.keys():
            self.results.pop(each.name, None)
        for name, formula in self._formulas.items():
            if inputs.intersection(formula.inputs.values()):
                self.results.pop(name, None)

    def _conclude_formulas(self) -> None:
        """Say why a formula has not converged. One that has no value at all is refused."""
        refusals = []
        for name, formula in self._formulas.items():
            try:
                result = combine(formula, self._known, self._tolerance)
            except UndefinedError as error:
                self.results.pop(name, None)
                cause = f"{error}, though its inputs are as narrow as they can be made"
                refusals.append(InputError(cause, formula.key))
                continue
            if not result.converged:
                cause = hindrance(formula, self._known, result, self._tolerance.atol)
                result = replace(result, stopped=cause)
            self.results[name] = result
        if refusals:
            raise refusals[0]


def _solve_task(
    problem: Problem,
    task: _Task,
    tolerance: Tolerance,
    limits: Limits,
    progress: Callable[[Results], None],
) -> Results:
    if task.groups:
        return solve_matrix(problem, task.name, task.groups, tolerance, limits, progress)
    solve = solve_extreme if task.name in problem.extremes else solve_output
    result = solve(problem, task.name, tolerance, limits, lambda best: progress({task.name: best}))
    return {task.name: result}


def _under_way(best: Result) -> Result:
    """The best result of a solve that goes on, and whose history still grows."""
    return replace(best, stopped="", history=list(best.history))
