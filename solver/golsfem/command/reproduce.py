"""`golsfem reproduce`: rebuild the paper's tables and figures with Snakemake."""

import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from golsfem.errors import InputError


def pipeline_folder() -> Path:
    """The folder with the Snakefile: inside an installed package, or else the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "pipeline" if (package / "pipeline").is_dir() else package.parents[1]


def run(options: Namespace) -> int:
    """Run Snakemake on the packaged pipeline."""
    pipeline = pipeline_folder()
    try:
        options.directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create {options.directory}: {error.strerror}", "--directory"
        ) from None
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(pipeline / "Snakefile")]
    command += ["--directory", str(options.directory.resolve())]
    command += ["--cores", str(options.cores or "all")]
    if options.quick:
        command += ["--configfile", str(pipeline / "config" / "quick.yaml")]
    return 1 if subprocess.run(command, check=False).returncode else 0
