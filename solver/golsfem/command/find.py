"""`golsfem find`."""

import json
from argparse import Namespace
from dataclasses import replace
from functools import partial

from golsfem.api.problem_file import ProblemFile
from golsfem.command.display import table
from golsfem.command.interrupts import Supervisor
from golsfem.command.solve import solve_options
from golsfem.command.streams import libraries_on_standard_error, say
from golsfem.command.worker import INTERRUPTED, Bequeath
from golsfem.errors import InputError
from golsfem.files.digits import significant
from golsfem.files.writing import printable
from golsfem.problem.reading.data import at_key, read_constant
from golsfem.studies.crossing import Trial
from golsfem.studies.find import Bracket, Search


def run(options: Namespace, supervisor: Supervisor, bequeath: Bequeath) -> int:
    """Search, and print the bracket. `bequeath` is told how to do so if this process cannot."""
    parameter, extent = options.vary
    output, wanted = options.target
    with at_key("--vary"):
        if extent.count(":") != 1:
            raise InputError(f"expected NAME=LOW:HIGH, but the range is {extent!r}")
        low, high = (read_constant(end, {}) for end in extent.split(":"))
    with at_key("--target"):
        target = read_constant(wanted, {})
    limits = solve_options(options)
    file = ProblemFile(options.file)
    overrides = dict(options.set)
    search = Search(file, parameter, output, target, overrides, limits.tolerance(), limits.limits())

    def show(trial: Trial) -> None:
        so_far = search.bracket(INTERRUPTED)
        bequeath(partial(_wind_up, so_far, output, search.unit, options.json))
        value, radius, _, _ = significant(trial.value, trial.lower, trial.upper)
        supervisor.progress.show(f"{parameter} = {trial.at!r}", f"{output} = {value} +/- {radius}")

    try:
        with libraries_on_standard_error():
            bracket = supervisor.run("searching", partial(search.run, low, high, show))
    except KeyboardInterrupt:
        bracket = search.bracket(INTERRUPTED)
    except InputError:
        if (so_far := search.bracket("a trial has failed")).value is not None:
            _print(so_far, output, search.unit, options.json)
        raise
    _print(bracket, output, search.unit, options.json)
    return 0 if bracket.converged else 1


def _wind_up(bracket: Bracket, output: str, unit: str, is_json: bool, cause: str, _: int) -> None:
    _print(replace(bracket, stopped=cause), output, unit, is_json)


def _print(bracket: Bracket, output: str, unit: str, is_json: bool) -> None:
    if is_json:
        for note in bracket.notes:
            say(f"note: {printable(note)}")
        print(json.dumps(bracket.summary(), indent=2, allow_nan=False), flush=True)
        return
    rows = [[bracket.parameter, f"{output} ({unit})" if unit else output, "guaranteed"]]
    for end in bracket.ends:
        _, _, lower, upper = significant(end.value, end.lower, end.upper)
        rows.append([repr(end.at), f"[{lower}, {upper}]", "yes" if end.guaranteed else "no"])
    remarks = [_verdict(bracket), *(f"Note: {note}" for note in bracket.notes)]
    print("\n".join([table(rows), *map(printable, remarks)]), flush=True)


def _verdict(bracket: Bracket) -> str:
    if bracket.value is None or bracket.lower is None or bracket.upper is None:
        return f"No crossing was found: {bracket.stopped}."
    value, radius, _, _ = significant(bracket.value, bracket.lower, bracket.upper)
    kind = "guaranteed" if bracket.guaranteed else "an estimate"
    text = f"{bracket.parameter} = {value} +/- {radius} ({kind})."
    return f"{text} Stopped early: {bracket.stopped}." if bracket.stopped else text
