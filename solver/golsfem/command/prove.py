"""`golsfem prove`."""

import sys
from argparse import Namespace
from functools import partial

from golsfem import checker
from golsfem.command.interrupts import Supervisor
from golsfem.command.solve import show_level, solve_options
from golsfem.command.streams import libraries_on_standard_error, say
from golsfem.command.worker import Bequeath
from golsfem.files.writing import printable
from golsfem.proofs.from_file import ProofJob


def run(options: Namespace, supervisor: Supervisor, _: Bequeath) -> int:
    """Solve, write the proof, and print what the checker says of that file."""
    load = partial(ProofJob, options.file, options.out, dict(options.set), solve_options(options))
    show = partial(show_level, supervisor)
    with libraries_on_standard_error():
        job = supervisor.run("reading the problem", load)
        result = supervisor.run("computing", partial(job.run, options.output, show))
        verdict = supervisor.run("verifying the proof", partial(checker.verify, options.out))
    status = checker.report(verdict | {"solver": result.summary()}, options.json)
    sys.stdout.flush()
    for note in job.problem.notes:
        say(f"note: {printable(note)}")
    if not result.converged:
        say(f"the tolerance was not reached: {printable(result.stopped)}")
    say(f"saved in {printable(str(options.out))}")
    return 1 if status or not result.converged else 0
