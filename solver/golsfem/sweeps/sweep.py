"""`sweep`: every combination of some parameters' values, resumed where it has stopped."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from hashlib import sha256
from math import prod
from numbers import Integral, Real
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any

from golsfem import __version__
from golsfem.adaptivity.budget import check_node_budget
from golsfem.api.problem_file import ProblemFile
from golsfem.driver import NOT_STARTED, SolveOptions
from golsfem.errors import InputError, foreign_file
from golsfem.files.mesh_sources import mesh_sources
from golsfem.files.results import HISTORY, SUMMARY, write_csv
from golsfem.files.sweep_table import TABLE, TABLE_MARK, Row, sweep_points, sweep_rows
from golsfem.files.text import read_bytes
from golsfem.files.writing import write_text
from golsfem.problem.reading.statements import chosen_outputs, read_statements
from golsfem.sweeps.workers import Worker

# In the folder of a point, this says what it was computed from. It is written last.
_STAMP = "made_from.txt"
# More points than this are a mistake, or work for a cluster and the pipeline.
_MOST_POINTS = 100_000

Summary = dict[str, Any]


class Sweep:
    """The `points` of a sweep by name, each with a subfolder of that name in the `folder`.

    `finished` has the summary of each point that is done, and `failures` why any other has failed.
    If only some of its outputs have, the others are in its `partial` summary.
    """

    def __init__(
        self,
        path: str | Path,
        values: Mapping[str, Iterable[Any]],
        folder: str | Path,
        outputs: Iterable[str] | None,
        options: SolveOptions,
    ) -> None:
        self.file = ProblemFile(path)
        self.folder = Path(folder)
        self.values = {str(name): _checked_values(name, each) for name, each in values.items()}
        if prod(map(len, self.values.values())) > _MOST_POINTS:
            raise InputError(f"a sweep may have up to {_MOST_POINTS:,} points")
        options.tolerance()
        check_node_budget(options.max_nodes)
        self._options = options
        self.points = sweep_points(self.values)
        self.file.parameters(self.values)  # refuses an unknown name
        try:
            self._chosen, self.outputs = chosen_outputs(read_statements(self.file.outputs), outputs)
        except InputError as error:
            raise self.file.locate(error) from None
        table = self.folder / TABLE
        if os.path.lexists(table) and not (table.is_file() and TABLE_MARK in read_bytes(table)):
            raise foreign_file(table)
        self._inputs = self._input_digest()
        self.finished = {name: found for name in self.points if (found := self._saved(name))}
        self.failures: dict[str, str] = {}
        self.partial: dict[str, Summary] = {}

    def _input_digest(self) -> str:
        digest = sha256()
        for path in (self.file.path, *mesh_sources(self.file.mesh_path)):
            try:
                digest.update(sha256(read_bytes(path)).digest())
            except InputError as error:
                raise self.file.locate(InputError(f"{path}: {error.cause}", "mesh")) from None
        return digest.hexdigest()

    def _stamp(self, name: str) -> str:
        """A digest of all that the result of a point depends on."""
        options = asdict(replace(self._options, threads=None))
        causes = [__version__, self._inputs, self.points[name], self._chosen, options]
        return sha256(json.dumps(causes, sort_keys=True).encode()).hexdigest() + "\n"

    def _saved(self, name: str) -> Summary | None:
        """The summary of a point, if an earlier run has finished it from the same input."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            if (self.folder / name / _STAMP).read_text() == self._stamp(name):
                summary = self._summary(name)
                sweep_rows([summary], rounded=True)  # raises if it is damaged
                return summary
        return None

    def _summary(self, name: str) -> Summary:
        summary = json.loads((self.folder / name / SUMMARY).read_bytes())
        return {**summary, "overrides": self.points[name]}  # in the present order

    def run(self, cores: int | None, progress: Callable[[str], None]) -> None:
        """Solve the points that are not finished. `progress` gets the name of each as it ends."""
        if cores is not None and not (isinstance(cores, Integral) and cores >= 1):
            raise InputError(f"cores must be a positive whole number, not {cores!r}")
        waiting = [name for name in self.points if name not in self.finished]
        if not waiting:
            return
        cores = cores or _usable_cores()
        count = min(max(cores // (self._options.threads or 1), 1), len(waiting))
        options = replace(self._options, threads=self._options.threads or min(cores // count, 2))
        idle: SimpleQueue[Worker] = SimpleQueue()

        def solve(name: str) -> str:
            worker = idle.get()
            try:
                return self._solve(worker, name, options)
            finally:
                idle.put(worker)

        with ExitStack() as stack:
            scratch = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            pool = stack.enter_context(ThreadPoolExecutor(count))
            for _ in range(count):
                idle.put(worker := Worker(Path(scratch)))
                stack.callback(worker.stop)
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            futures = {pool.submit(solve, name): name for name in waiting}
            for future in as_completed(futures):
                name = futures[future]
                if failure := future.result():
                    self.failures[name] = failure
                    if (self.folder / name / SUMMARY).exists():
                        self.partial[name] = self._summary(name)
                else:
                    self.finished[name] = self._summary(name)
                progress(name)

    def _solve(self, worker: Worker, name: str, options: SolveOptions) -> str:
        """Solve one point in its folder. Returns why that failed, if it did."""
        folder = self.folder / name
        for path in (folder / _STAMP, folder / SUMMARY, *folder.glob(f"*/{HISTORY}")):
            path.unlink(missing_ok=True)
        job = {"path": str(self.file.path), "folder": str(folder), "parameters": self.points[name]}
        failure = worker.solve(job | {"outputs": self._chosen} | asdict(options))
        if self._input_digest() != self._inputs:
            (folder / SUMMARY).unlink(missing_ok=True)
            return "the input files have changed during the sweep"
        if failure:
            return failure
        outputs = self._summary(name)["outputs"].values()
        if not any("memory" in output["stopped"] for output in outputs):  # there may be more later
            write_text(folder / _STAMP, self._stamp(name))
        return ""

    def summaries(self) -> list[Summary]:
        """One for each point. That of a point without a result says why it has none."""

        def missing(name: str) -> Summary:
            cause = self.failures.get(name, "the sweep ended before this point was solved")
            output = NOT_STARTED | {"stopped": cause, "notes": []}
            return {"overrides": self.points[name], "outputs": dict.fromkeys(self.outputs, output)}

        found = self.finished | self.partial
        return [found.get(name) or missing(name) for name in self.points]

    def save_table(self) -> list[Row]:
        """Write table.csv, and return its rows."""
        rows = sweep_rows(self.summaries())
        write_csv(self.folder / TABLE, rows)
        return rows


def _checked_values(name: str, values: Iterable[Any]) -> list[Any]:
    """The distinct `values`, as text or as numbers that JSON can hold."""
    listed = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not listed or not all(isinstance(value, str | Real) for value in listed):
        raise InputError("expected a list of numbers or expressions", str(name))
    return list(dict.fromkeys(map(_plain, listed)))


def _plain(value: Any) -> str | int | float:
    if isinstance(value, str):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def sweep(
    path: str | Path,
    values: Mapping[str, Iterable[Any]],
    folder: str | Path,
    outputs: Iterable[str] | None = None,
    *,
    cores: int | None = None,
    rtol: float | None = None,
    atol: float = 0.0,
    max_nodes: int | None = None,
    degree: int | str = "auto",
) -> list[Row]:
    """Solve a problem file for every combination of some values of its parameters.

    Points that are in the `folder` already are not solved again. The last four arguments are
    those of `solve`, but `rtol` is 0 if only `atol` is given. Unlike the command, it writes no
    page.

    Args:
        path: The problem file.
        values: A list of values for each parameter that varies.
        folder: Where table.csv and each point's results are saved.
        outputs: The names of the outputs, or None for all.
        cores: The number of points at a time. By default it is that of the cores.

    Returns:
        The rows of the table, as dictionaries. A point that fails has no value, and its remarks say
            why.
    """
    plan = Sweep(path, values, folder, outputs, SolveOptions(rtol, atol, max_nodes, degree))
    plan.run(cores, lambda name: None)
    return plan.save_table()
