import os
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml
from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version, update_config

min_version("9.0")

# Sources are anchored here, and results in the working directory, so that --directory works.
ROOT = Path(workflow.snakefile).resolve().parents[2]
IMPORT_PATHS = [str(path) for path in (ROOT, ROOT / "solver") if path.is_dir()]
sys.path[:0] = IMPORT_PATHS
os.environ.update(
    PYTHONPATH=os.pathsep.join(filter(None, [*IMPORT_PATHS, os.getenv("PYTHONPATH")]))
)

import golsfem
from workflow.layers import solver_sources
from workflow.settings import PAPER, checked
from workflow.sweeps import as_written


@contextmanager
def without_traceback():
    """Report bad input as Snakemake reports its own errors."""
    try:
        yield
    except golsfem.InputError as error:
        raise WorkflowError(str(error)) from None


# Snakemake skips `configfile:` in a module that is given a config, which may be a partial one.
DEFAULTS = ROOT / "config/config.yaml"
SETTINGS = yaml.safe_load(DEFAULTS.read_text(encoding="utf-8"))
update_config(SETTINGS, config)
with without_traceback():
    CONFIG_FILES = [DEFAULTS, *workflow.configfiles, *workflow.overwrite_configfiles]
    SETTINGS = checked(as_written(SETTINGS, CONFIG_FILES))

ENVIRONMENT = str(ROOT / "environment.yml")
PACKAGE = Path(golsfem.__file__).parent
FURTHER = sorted(SETTINGS["experiments"].keys() - set(PAPER))
EXPERIMENTS = PAPER + FURTHER
FIGURES = Path(SETTINGS["figures"]).as_posix()
PAPER_CATEGORY, EXTRA_CATEGORY = "2. The paper", "3. Beyond the paper"
TABLE_FORMATS = (".csv", ".md", ".tex")


wildcard_constraints:
    experiment="|".join(EXPERIMENTS),
    case=r"[\w-]+",
    problem=r"[\w-]+",
    point="[0-9a-f]+",


def sources(*patterns, folder=ROOT):
    """Source files as inputs, because Snakemake does not follow imports."""
    return sorted(str(path) for pattern in patterns for path in folder.glob(pattern))


def results(files, experiments):
    """The named result files of each experiment, and its reference value."""
    return [f"results/{name}/{file}" for name in experiments for file in ["reference.json", *files]]


SOLVER_CODE = solver_sources(PACKAGE) + sources("workflow/levels.py")
ANALYSIS_CODE = sources("workflow/analysis/*.py")
