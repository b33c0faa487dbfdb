import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod
from snakemake.utils import min_version, update_config

min_version("9.0")

# Sources are anchored here, and results in the working directory, so that --directory works.
ROOT = Path(workflow.snakefile).resolve().parents[2]
IMPORT_PATHS = [str(path) for path in (ROOT, ROOT / "solver") if path.is_dir()]
sys.path[:0] = IMPORT_PATHS
os.environ.update(
    PYTHONPATH=os.pathsep.join(filter(None, [*IMPORT_PATHS, os.getenv("PYTHONPATH")]))
)

# Under --sdm conda this file runs beside Snakemake alone, so none of these may import NumPy.
import golsfem
from workflow.configuration.checking import checked
from workflow.configuration.spelling import Source, as_written
from workflow.lineage.fingerprint import fingerprint
from workflow.settings import PAPER, compared_experiments


@contextmanager
def without_traceback():
    """Report bad input as Snakemake reports its own errors."""
    try:
        yield
    except golsfem.InputError as error:
        raise WorkflowError(str(error)) from None


def read_settings():
    """The checked config, over the defaults."""
    # Snakemake skips `configfile:` in a module that is given a config, which may be a partial one.
    defaults = Source.of_file(ROOT / "config/config.yaml")
    settings, places = as_written(defaults.load(), [defaults])
    files = [*workflow.configfiles, *workflow.overwrite_configfiles]
    arguments = workflow.config_settings.config_args or []
    sources = [Source.of_file(file) for file in files]
    sources += [Source("--config", argument.replace("=", ": ", 1)) for argument in arguments]
    given, given_places = as_written(config, sources)
    update_config(settings, given)
    return checked(settings, places | given_places)


with without_traceback():
    SETTINGS = read_settings()

ENVIRONMENT = str(ROOT / "environment.yml")
FURTHER = sorted(SETTINGS["experiments"].keys() - set(PAPER))
EXPERIMENTS = PAPER + FURTHER
COMPARED = compared_experiments(SETTINGS)
FIGURES = Path(SETTINGS["figures"]).as_posix()
PAPER_CATEGORY = "2. The paper"
EXTRA_CATEGORY = "3. Beyond the paper"
TABLE_FORMATS = (".csv", ".md", ".tex")

# Snakemake takes a file of which it has no record for current, such as a figure in a new clone.
# So every rule has this input, which is newer than all results and never changes its contents.
LAUNCH = local(".snakemake/golsfem_launch")
if workflow.is_main_process or not os.path.exists(LAUNCH):
    Path(LAUNCH).parent.mkdir(exist_ok=True)
    Path(LAUNCH).touch()


wildcard_constraints:
    experiment="|".join(EXPERIMENTS),
    case=r"[\w-]+",
    problem=r"[\w-]+",
    strategy=r"[\w-]+",
    point="[0-9a-f]+",


def forget_planned_parameters():
    """Make Snakemake record the parameters that a job ran with.

    It would record those of the plan, when a lost input had yet to be made again, and so run the
    job a second time. It has no public way to say this.
    """
    with suppress(AttributeError):
        workflow.persistence._params.cache_clear()


def made_from(script, code=lambda wildcards: [], data=lambda wildcards: []):
    """A parameter that changes with the contents of a job's inputs, its script and their imports.

    `code` gives the Python files that the script loads by name, and `data` what else it reads.
    """
    is_here = DeploymentMethod.CONDA not in workflow.deployment_settings.deployment_method

    # Snakemake does not track a parameter whose function names `input` as an argument.
    def digests(wildcards, **job):
        forget_planned_parameters()
        roots = [ROOT / "workflow/scripts" / f"{script}.py", *code(wildcards)]
        return fingerprint(roots, [*job["input"], *data(wildcards)], is_here)

    return digests


def with_manifests(*files):
    """The `files`, each table followed by the manifest that says what it should hold."""
    return [
        path
        for file in files
        for path in ([file, file.removesuffix("csv") + "json"] if file.endswith(".csv") else [file])
    ]


def results(files, experiments):
    """The named result files of each experiment, and its reference value."""
    names = ["reference.json", *with_manifests(*files)]
    return [f"results/{experiment}/{name}" for experiment in experiments for name in names]
