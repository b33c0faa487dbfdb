"""Run Snakemake on the quick config, in a copy of the sources."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.support import ROOT

# The tests that share the fixture `folder` go to one process, so that the pipeline runs once.
ON_THE_QUICK_RUN = [pytest.mark.pipeline, pytest.mark.xdist_group("quick_run")]
AS_IN_MAKE = ["bash", ROOT / "scripts/progress.sh"]


def copy_sources(target):
    for name in ("config", "examples", "manufactured", "profiles", "solver", "workflow"):
        shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, target)


def snakemake(folder, *arguments, wrapper=()):
    command = [*wrapper, sys.executable, "-m", "snakemake", "--cores", "2"]
    command += ["--configfile", "config/quick.yaml", *arguments]
    return subprocess.run(
        command, cwd=folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def planned(folder, *arguments):
    """The jobs that a run would start, as "rule" or "rule wildcard"."""
    run = snakemake(folder, "--dry-run", *arguments)
    assert run.returncode == 0, run.stdout[-3000:]
    blocks = re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", run.stdout, re.MULTILINE)
    return {" ".join([rule, *re.findall(r"wildcards: \w+=(\w+)", body)]) for rule, body in blocks}


@contextmanager
def edited(path, change=lambda text: text + "\n"):
    """Change a file's contents for a while. It keeps its time, as when an older one replaces it."""
    text = path.read_text()
    times = (path.stat().st_atime_ns, path.stat().st_mtime_ns)
    try:
        path.write_text(change(text))
        os.utime(path, ns=times)
        yield
    finally:
        path.write_text(text)
        os.utime(path, ns=times)
