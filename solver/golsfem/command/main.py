"""Arguments, and the exit status: 0 converged, 1 stopped early, 2 bad input."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from golsfem import __version__
from golsfem.command.supervisor import Supervisor, is_out_of_memory, leave
from golsfem.errors import InputError
from golsfem.files.text import printable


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
    for command in (solve, check):
        command.add_argument("file", type=Path, metavar="FILE", help="the problem file (YAML)")
        command.add_argument(
            "--set",
            type=_assignment,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="override a parameter; may be repeated",
        )
        command.add_argument("--quiet", action="store_true", help="show no progress")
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
    solve.add_argument(
        "--output",
        action="append",
        metavar="NAME",
        help="compute only this output; may be repeated",
    )
    solve.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="save report.html, the results, histories, pictures and VTU files here",
    )
    solve.add_argument("--json", action="store_true", help="print JSON instead of a table")
    solve.add_argument("--threads", type=_count, metavar="N", help="threads to use (default: 2)")

    reproduce = add("reproduce", "rebuild the paper's tables and figures, and check its claims")
    reproduce.add_argument("--quick", action="store_true", help="use small budgets")
    reproduce.add_argument("--cores", type=_count, metavar="N", help="cores to use (default: all)")
    reproduce.add_argument(
        "--directory",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to work (default: here)",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    Without `arguments` the command is the whole process, which an interrupt then ends at once.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    options.arguments = list(sys.argv[1:] if arguments is None else arguments)
    if options.command == "reproduce":  # Snakemake sees to its own progress and signals
        return _status(lambda: import_module("golsfem.command.reproduce").run(options))
    with Supervisor(options.quiet) as supervisor:
        status = _status(lambda: _supervised(options, supervisor))
        if supervisor.is_interrupted and arguments is None:
            leave(status)
    return status


def _supervised(options: argparse.Namespace, supervisor: Supervisor) -> int:
    module = supervisor.run("starting", lambda: import_module(f"golsfem.command.{options.command}"))
    if options.command == "solve":
        return module.run(options, supervisor)
    return supervisor.run("reading the problem", lambda: module.run(options))


def _status(command: Callable[[], int]) -> int:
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
        stage = printable("".join(getattr(error, "__notes__", ())[-1:]))
        print(f"golsfem: the memory ran out {stage}".rstrip(), file=sys.stderr)
        return 1
