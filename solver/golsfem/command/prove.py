"""`golsfem prove`."""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

from golsfem import checker
from golsfem.adaptivity.stopping import Result, Tolerance
from golsfem.command.interrupts import Supervisor
from golsfem.command.solve import show_level, solve_options
from golsfem.command.streams import libraries_on_standard_error, say
from golsfem.command.worker import Bequeath
from golsfem.files.writing import printable
from golsfem.proofs.from_file import ProofJob

# The solver stops just within the tolerance, and the two bounds differ a little.
_MOST_WIDENING = 1.5


def run(options: Namespace, supervisor: Supervisor, _: Bequeath) -> int:
    """Solve, write the proof, and print what the checker says of that file."""
    limits = solve_options(options)
    load = partial(ProofJob, options.file, options.out, dict(options.set), limits)
    show = partial(show_level, supervisor)
    with libraries_on_standard_error():
        job = supervisor.run("reading the problem", load)
        result = supervisor.run("computing", partial(job.run, options.output, show))
        verdict = supervisor.run("verifying the proof", partial(checker.verify, options.out))
    status = checker.report(verdict | {"solver": result.summary()}, options.json)
    sys.stdout.flush()
    for note in job.problem.notes:
        say(f"note: {printable(note)}")
    say(f"saved in {printable(str(options.out))}")
    return 0 if status == 0 and _is_narrow(verdict, result, limits.tolerance()) else 1


def _is_narrow(verdict: dict[str, Any], own: Result, tolerance: Tolerance) -> bool:
    """Whether the proven interval will do. Says why not, and if it is not the solver's `own`."""
    if own.guaranteed and (verdict["upper"] < own.lower or own.upper < verdict["lower"]):
        say("note: the solver's own interval lies elsewhere, so compare the corners with yours")
    allowed = max(tolerance(own.value), _MOST_WIDENING * own.radius * own.converged)
    if verdict["upper"] - verdict["lower"] <= 2 * allowed:
        return True
    cause = own.stopped or "the proof is wider than the solver's own interval"
    say(f"the tolerance was not reached: {printable(cause)}")
    return False
