"""`golsfem sweep`."""

import json
from argparse import Namespace
from collections.abc import Sequence
from functools import partial

from golsfem.announcements import announce
from golsfem.command.display import table
from golsfem.command.interrupts import Supervisor
from golsfem.command.out_folder import PAGE, claimed, remove_earlier_run, writing
from golsfem.command.page.recipe import Recipe, recipe
from golsfem.command.page.rendering import render
from golsfem.command.solve import solve_options
from golsfem.command.streams import say
from golsfem.command.worker import Bequeath
from golsfem.errors import InputError
from golsfem.files.sweep_table import sweep_rows
from golsfem.files.writing import printable, write_text
from golsfem.sweeps.sweep import Sweep

# Under the table, the rows that share a remark are listed up to this many.
_MOST_LISTED_ROWS = 12


def run(options: Namespace, supervisor: Supervisor, bequeath: Bequeath) -> int:
    """Solve what is left of the sweep, print its table, and save that with the page."""
    plan = partial(
        Sweep,
        options.file,
        _values(options.set),
        options.out,
        options.output,
        solve_options(options),
    )
    sweep = supervisor.run("reading the problem", plan)
    how_to_repeat = recipe(sweep.file, options.arguments)
    with claimed(options.out, []):
        remove_earlier_run(options.out, [])
        try:
            with writing(options.out):
                supervisor.run("solving", partial(_solve, sweep, options.cores, supervisor))
        except KeyboardInterrupt:
            say("interrupted; the same command goes on from here")
        with writing(options.out):
            rows = sweep.save_table()
        cells, remarks = _shown(sweep)
        try:
            if options.json:
                print(json.dumps({"rows": rows}, indent=2, allow_nan=False), flush=True)
            else:
                print("\n".join([table(cells), *map(printable, remarks)]), flush=True)
        finally:  # the files are of use although nobody reads the numbers
            _save_page(sweep, how_to_repeat, supervisor)
            say(f"saved in {printable(str(options.out))}")
    has_all_failed = len(sweep.failures) == len(sweep.points) and not sweep.partial
    if has_all_failed and len(set(sweep.failures.values())) == 1:
        raise InputError(f"every point has failed: {sweep.failures.popitem()[1]}")
    return 0 if all(row["converged"] for row in rows) else 1


def _values(assignments: Sequence[tuple[str, str]]) -> dict[str, list[str]]:
    """The lists of --set. A comma within brackets belongs to its formula."""
    values: dict[str, list[str]] = {}
    for name, text in assignments:
        if name in values:
            raise InputError(f"{name!r} is set twice; list its values once", "--set")
        values[name] = [""]
        depth = 0
        for character in text:
            depth += (character == "(") - (character == ")")
            if character == "," and not depth:
                values[name].append("")
            else:
                values[name][-1] += character
        values[name] = [value.strip() for value in values[name]]
        if not all(values[name]):
            raise InputError(f"a value of {name!r} is missing in {text!r}", "--set")
    return values


def _solve(sweep: Sweep, cores: int | None, supervisor: Supervisor) -> None:
    def count() -> str:
        failed = f", {len(sweep.failures)} failed" if sweep.failures else ""
        return f"{len(sweep.finished)} of {len(sweep.points)} points{failed}"

    def show(name: str) -> None:
        point = ", ".join(f"{key} = {value}" for key, value in sweep.points[name].items())
        outcome = "failed" if name in sweep.failures else "solved"
        supervisor.progress.show(f"{outcome} {point}".strip(), count())

    if sweep.finished:
        supervisor.progress.show("kept from an earlier run", count())
    sweep.run(cores, show)


def _shown(sweep: Sweep) -> tuple[list[list[str]], list[str]]:
    """The cells of the table with its heading, and each remark with the rows that have it."""
    rows = sweep_rows(sweep.summaries(), rounded=True)
    parameters = list(rows[0])[: len(sweep.values)]
    extras = [key for key in ("unit", "place") if key in rows[0] and key not in parameters]
    keys = [*parameters, "output", "value", "radius", *extras, "guaranteed", "converged"]
    cells = [["row", *("+/-" if key == "radius" else key for key in keys)]]
    numbers: dict[str, list[str]] = {}
    for number, row in enumerate(rows, 1):
        row |= {key: "yes" if row[key] else "no" for key in ("guaranteed", "converged")}
        cells.append([str(number), *(str(row[key]) for key in keys)])
        if row["remarks"]:
            numbers.setdefault(row["remarks"], []).append(str(number))
    return cells, [f"{_rows_text(own, len(rows))}: {text}" for text, own in numbers.items()]


def _rows_text(numbers: list[str], count: int) -> str:
    if len(numbers) == count:
        return "Every row"
    more = len(numbers) - _MOST_LISTED_ROWS
    listed = ", ".join(numbers[:_MOST_LISTED_ROWS]) + (f" and {more} more" if more > 0 else "")
    return f"Rows {listed}" if len(numbers) > 1 else f"Row {listed}"


def _save_page(sweep: Sweep, how_to_repeat: Recipe, supervisor: Supervisor) -> None:
    """Write report.html. After a signal, it has the plots that a few seconds allow."""
    plots: dict[str, bytes] = {}
    across = max(sweep.values, key=lambda name: len(sweep.values[name]), default="")

    def draw() -> None:
        from golsfem.plots.sweeps import sweep_plot  # slow to import

        summaries = sweep.summaries()
        for output in sweep.outputs:
            announce(f"drawing {output}")
            plots[output] = sweep_plot(summaries, output, across)

    try:
        if across and (sweep.finished or sweep.partial):
            supervisor.run("drawing", draw, has_grace=supervisor.is_interrupted)
    except KeyboardInterrupt:
        say("interrupted before all plots were drawn")
    cells, remarks = _shown(sweep)
    title = sweep.file.title if isinstance(sweep.file.title, str) else ""
    page = render(
        "sweep.html.jinja",
        title=title or sweep.file.path.name,
        recipe=how_to_repeat,
        point_count=len(sweep.points),
        missing=len(sweep.points) - len(sweep.finished) - len(sweep.partial),
        across=across,
        plots=plots,
        cells=cells,
        remarks=remarks,
    )
    with writing(sweep.folder):
        write_text(sweep.folder / PAGE, page)
