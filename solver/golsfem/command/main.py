"""Arguments, and the exit status: 0 converged, 1 stopped early, 2 bad input."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from golsfem import __version__
from golsfem.command.interrupts import Supervisor, is_out_of_memory
from golsfem.command.worker import Bequeath, run_in_worker
from golsfem.errors import InputError
from golsfem.files.writing import printable


def _count(text: str) -> int:
    try:
        value = float(text)
    except ValueError:
        value = 0
    if not (value >= 1 and value.is_integer()):
        raise argparse.ArgumentTypeError(
            f"expected a positive whole number, such as 50000 or 1e6, not {text!r}"
        )
    return int(value)


def _degree(text: str) -> int | str:
    if text.strip().lower() == "auto":
        return "auto"
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a whole number or 'auto', not {text!r}"
        ) from None


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="golsfem",
        description="One number from an elliptic PDE, with an interval that holds it.",
    )
    parser.add_argument("--version", action="version", version=f"golsfem {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    solve = add("solve", "compute the outputs of a problem file")
    solve.epilog = "Exit status: 0 all outputs converged, 1 stopped early, 2 bad input."
    check = add("check", "show the groups, data and conditions of a problem file, without solving")
    _add_problem_options(solve)
    _add_problem_options(check)
    check.epilog = "FILE may also be a CAD file, a script or a mesh, to list its faces and bodies."
    check.add_argument(
        "--out", type=Path, metavar="DIR", help="draw the faces and bodies with their numbers here"
    )
    _add_solve_options(solve)
    _add_output_option(solve)
    solve.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="save report.html, the results, histories, pictures and VTU files here",
    )
    _add_sweep_options(add("sweep", "solve for every combination of some parameters' values"))
    _add_find_options(add("find", "bracket the parameter at which an output meets a target"))
    _add_prove_options(add("prove", "write a proof of one output's interval, and verify it"))
    _add_verify_options(add("verify", "check a proof in exact arithmetic"))
    reproduce = add("reproduce", "rebuild the paper's tables and figures, and check its claims")
    _add_reproduce_options(reproduce)
    return parser


def _add_problem_options(command: argparse.ArgumentParser, values: str = "VALUE") -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="the problem file (YAML)")
    command.add_argument(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar=f"NAME={values}",
        help="override a parameter; may be repeated",
    )
    command.add_argument("--quiet", action="store_true", help="show no progress")


def _add_solve_options(solve: argparse.ArgumentParser) -> None:
    solve.add_argument(
        "--rtol",
        type=float,
        metavar="R",
        help="relative tolerance (default: 1e-3, or 0 if only --atol is given)",
    )
    solve.add_argument(
        "--atol", type=float, default=0.0, metavar="A", help="absolute tolerance (default: 0)"
    )
    solve.add_argument(
        "--max-nodes", type=_count, metavar="N", help="node budget (default: 1e6 in 2D, 2e5 in 3D)"
    )
    solve.add_argument(
        "--degree",
        type=_degree,
        default="auto",
        metavar="P",
        help="polynomial degree: 1 to 10 in 2D, 1 to 6 in 3D, or auto (the default)",
    )
    solve.add_argument("--json", action="store_true", help="print JSON instead of a table")
    solve.add_argument("--threads", type=_count, metavar="N", help="threads to use (default: 2)")


def _add_output_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--output",
        action="append",
        metavar="NAME",
        help="compute only this output; may be repeated",
    )


def _add_sweep_options(sweep: argparse.ArgumentParser) -> None:
    sweep.epilog = "Exit status: 0 all rows converged, 1 some have not or failed, 2 bad input."
    _add_problem_options(sweep, "V1,V2,...")
    _add_solve_options(sweep)
    _add_output_option(sweep)
    sweep.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="save table.csv, report.html and each point's results here, and go on from those",
    )
    sweep.add_argument("--cores", type=_count, metavar="N", help="cores to use (default: all)")


def _add_find_options(find: argparse.ArgumentParser) -> None:
    find.epilog = (
        "The tolerances are for the parameter. Exit status: 0 bracketed, 1 no crossing or stopped "
        "early, 2 bad input."
    )
    _add_problem_options(find)
    find.add_argument(
        "--vary",
        type=_assignment,
        required=True,
        metavar="NAME=LOW:HIGH",
        help="the parameter and its range",
    )
    find.add_argument(
        "--target",
        type=_assignment,
        required=True,
        metavar="OUTPUT=VALUE",
        help="the output and the value that it should have",
    )
    _add_solve_options(find)


def _add_prove_options(prove: argparse.ArgumentParser) -> None:
    prove.epilog = "Exit status: 0 proven and converged, 1 stopped early, 2 bad input."
    _add_problem_options(prove)
    _add_solve_options(prove)
    prove.add_argument("--output", metavar="NAME", help="the output, if the file has several")
    prove.add_argument(
        "--out", type=Path, required=True, metavar="PROOF.json.gz", help="save the proof here"
    )


def _add_verify_options(verify: argparse.ArgumentParser) -> None:
    verify.epilog = "Exit status: 0 proven, 1 not proven, 2 the file cannot be read."
    verify.add_argument("proof", type=Path, metavar="PROOF.json.gz", help="the proof")
    verify.add_argument("--json", action="store_true", help="print JSON instead of words")


def _add_reproduce_options(reproduce: argparse.ArgumentParser) -> None:
    reproduce.add_argument("--quick", action="store_true", help="use small budgets")
    reproduce.add_argument("--cores", type=_count, metavar="N", help="cores to use (default: all)")
    reproduce.add_argument(
        "--directory",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to work (default: here)",
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    Without `arguments` the command is the whole program, and does its work in a worker process.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    options.arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Snakemake sees to its own progress and signals, and the checker has nothing to save.
    if options.command in ("reproduce", "verify"):
        return _status(lambda: import_module(f"golsfem.command.{options.command}").run(options))
    if arguments is None:
        command = partial(_supervised, options)
        return _status(partial(run_in_worker, command))
    return _supervised(options, lambda will: None)


def _supervised(options: argparse.Namespace, bequeath: Bequeath) -> int:
    """Run a command, with progress and with signals handled. Returns the exit status."""
    module_name = f"golsfem.command.{options.command}"

    def run() -> int:
        module = supervisor.run("starting", partial(import_module, module_name))
        if options.command != "check":
            return module.run(options, supervisor, bequeath)
        return supervisor.run("reading the problem", partial(module.run, options))

    with Supervisor(options.quiet) as supervisor:
        return _status(run)


def _status(command: Callable[[], int]) -> int:
    """The exit status of the `command`, with each foreseen failure put into one line."""
    try:
        return command()
    except InputError as error:
        print(f"golsfem: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("golsfem: interrupted", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `golsfem check FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        notes = getattr(error, "__notes__", ())  # the supervisor's comes last, and names the stage
        stage = printable(notes[-1]) if notes else ""
        print(f"golsfem: the memory ran out {stage}".rstrip(), file=sys.stderr)
        return 1
