"""What every script does around its own work."""

import ctypes
import json
import platform
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from golsfem import InputError, __version__
from golsfem.toolkit import write_text
from workflow.lineage.libraries import blas, versions

Job = Any  # the object that Snakemake hands to a script
# The options of glibc's mallopt.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def results_folder(job: Job) -> Path:
    """results/, under the prefix of a module too. The job must read an experiment's reference."""
    return next(path for path in map(Path, job.input) if path.name == "reference.json").parents[1]


def keep_freed_memory() -> None:
    """glibc hands each large array back to the system, and fetching it again is slow."""
    if platform.libc_ver()[0] == "glibc":
        for option in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 2**30)


def _leave_record(job: Job) -> None:
    """Write beside the log what the job read and made, and with which libraries."""
    libraries = job.params.get("made_from", {}).get("libraries", [])
    record = {
        "inputs": list(job.input),
        "outputs": list(job.output),
        "versions": {"golsfem": __version__} | versions(libraries),
        "blas": blas(),
    }
    write_text(Path(job.log[0]).with_suffix(".json"), json.dumps(record, indent=2) + "\n")


def run(main: Callable[[Job], None], scope: dict[str, Any]) -> None:
    """Call `main` with the job in the script's `scope`, with all output in the job's log."""
    job = scope["snakemake"]
    keep_freed_memory()
    with (
        Path(job.log[0]).open("w", buffering=1, encoding="utf-8") as log,
        redirect_stdout(log),
        redirect_stderr(log),
    ):
        try:
            main(job)
            _leave_record(job)
        except InputError as error:
            print(f"error: {error}")
            sys.exit(2)
        except SystemExit as stop:
            print(stop)  # Python would print it only after the log has been closed
            raise
        except Exception:
            traceback.print_exc()
            sys.exit(1)
