import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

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
from workflow.provenance import commit, versions
from workflow.settings import (
    ADAPTIVE,
    LSHAPES,
    ORDERS,
    PAPER,
    checked,
    dimension,
    experiment_settings,
    problem_files,
    sweep_points,
)
from workflow.sweeps import as_written

try:
    # Snakemake lists the default config last, though the command line's files override it.
    CONFIG_FILES = [*workflow.configfiles, *workflow.overwrite_configfiles]
    SETTINGS = checked(as_written(config, CONFIG_FILES))
    PROBLEM_FILES = {name: problem_files(entry) for name, entry in SETTINGS["problems"].items()}
except golsfem.InputError as error:
    raise WorkflowError(str(error)) from None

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


def case_of(wildcards):
    return SETTINGS["experiments"][wildcards.experiment]["case"]


def case_sources(wildcards):
    return sources(
        *(
            f"manufactured/{name}.py"
            for name in (case_of(wildcards), "quadrature", "smooth", "symbols")
        )
    )


def geometry_sources(wildcards):
    """The .geo file and, in turn, those that it includes."""
    files = [ROOT / "manufactured" / f"{wildcards.case}.geo"]
    for file in files:
        files += [
            file.parent / line.split('"')[1]
            for line in file.read_text().splitlines()
            if line.startswith("Include")
        ]
    return [str(file) for file in files]


def mesh_file(experiment):
    case = SETTINGS["experiments"][experiment]["case"]
    return f"results/meshes/{case}.msh"


def mesh_of(wildcards):
    return mesh_file(wildcards.experiment)


def solve_settings(wildcards):
    return experiment_settings(SETTINGS, wildcards.experiment)


def solve_memory(wildcards):
    """The last mesh can have four times the budget's nodes, or eight times in 3D."""
    kilobytes = 10 if wildcards.experiment in PAPER else 50
    settings = solve_settings(wildcards)
    kilobytes *= settings["degree"] ** dimension(case_of(wildcards))
    return 600 + settings["nodes"] * kilobytes // 1000


def problem_entry(wildcards):
    return SETTINGS["problems"][wildcards.problem]


def problem_inputs(wildcards):
    return PROBLEM_FILES[wildcards.problem]


def problem_options(wildcards):
    entry = problem_entry(wildcards)
    keys = ("outputs", "rtol", "atol", "max_nodes", "degree")
    options = {key: entry[key] for key in keys if key in entry}
    return options | {"parameters": sweep_points(entry)[wildcards.point]}


def problem_results(wildcards):
    points = sweep_points(problem_entry(wildcards))
    return [f"results/problems/{wildcards.problem}/{point}/result.json" for point in points]


def figure_files(name, category, caption):
    """The PDF, and the PNG that the report shows."""
    label = {"item": Path(name).name.replace("_", " ")}
    text = f"../report/{caption}.rst"
    picture = report(f"{FIGURES}/{name}.png", caption=text, category=category, labels=label)
    return [f"{FIGURES}/{name}.pdf", picture]


def table_files(name, category):
    """CSV, Markdown and LaTeX, and the page that the report shows."""
    stem = Path(name).name
    page = report(
        f"results/pages/{stem}.html",
        caption=f"../report/{stem}.rst",
        category=category,
        labels={"item": stem.replace("_", " ")},
    )
    return [*(f"{FIGURES}/{name}{suffix}" for suffix in TABLE_FORMATS), page]


SOLVER_CODE = solver_sources(PACKAGE) + sources("workflow/levels.py")
ANALYSIS_CODE = sources("workflow/analysis/*.py")
PLOT_CODE = (
    sources("plots/style.py", "plots/meshes.py", folder=PACKAGE)
    + sources("workflow/figures/panels.py")
    + ANALYSIS_CODE
)

COMPARISONS = [f"results/comparison/{name}/histories.csv" for name in ADAPTIVE]
MESH_AND_HISTORY = ["history.csv", "fields.vtu", "early.vtu"]

# For each figure's job: the module in workflow/figures, the path, the report's category and caption, and
# the files that the figure reads.
DRAWINGS = {
    name: ("paper", name, PAPER_CATEGORY, name, results(files, experiments))
    for name, files, experiments in (
        ("figure_1", ["history.csv"], ["interface"]),
        ("figure_2", MESH_AND_HISTORY, ["mommer_stevenson"]),
        ("figure_3", MESH_AND_HISTORY, ["boundary_layers"]),
        ("figure_4", ["fields.vtu", "early.vtu"], LSHAPES),
        ("figure_5", ["history.csv"], LSHAPES),
    )
}
DRAWINGS |= {
    f"figure_{name}": (module, f"extras/{name}", EXTRA_CATEGORY, name, data)
    for name, module, data in (
        ("marking", "comparison", COMPARISONS + results([], ADAPTIVE)),
        ("theta", "comparison", COMPARISONS + results([], ADAPTIVE)),
        ("corrections", "extras", results(["history.csv"], PAPER)),
        ("effectivity", "extras", results(["history.csv"], PAPER)),
        ("intervals", "extras", results(["history.csv", "intervals.csv"], PAPER)),
        ("two_meshes", "extras", ["results/two_meshes/pairs.csv", *results([], ["interface"])]),
        ("orders", "orders", ["results/orders.csv", *results([], ORDERS)]),
    )
}
DRAWINGS |= {
    f"experiment_{name}": (
        "extras",
        f"extras/experiment_{name}",
        EXTRA_CATEGORY,
        "experiment",
        results(["history.csv", "fields.vtu"], [name]),
    )
    for name in FURTHER
}
CLAIM_DATA = [
    *results(["history.csv", "intervals.csv", "fields.vtu"], EXPERIMENTS),
    *COMPARISONS,
    *(
        f"results/comparison/{name}/{x}.vtu"
        for name in ADAPTIVE
        for x in ("balanced", "primal_only")
    ),
    "results/two_meshes/pairs.csv",
    "results/orders.csv",
    "results/mommer_stevenson/enclosure.json",
]
PROBLEM_TABLES = [f"results/problems/{name}/table.csv" for name in SETTINGS["problems"]]
PRODUCTS = [
    *results(["history.csv"], EXPERIMENTS),
    *(
        f"{FIGURES}/{path}{suffix}"
        for _, path, *_ in DRAWINGS.values()
        for suffix in (".pdf", ".png")
    ),
    *(
        f"{FIGURES}/{name}{suffix}"
        for name in (
            "table_1",
            "reference_values",
            "observed_rates",
            "extras/nodes_needed",
            "extras/observed_orders",
        )
        for suffix in TABLE_FORMATS
    ),
    f"{FIGURES}/claims.md",
    *PROBLEM_TABLES,
    "results/reference_values.csv",
    "results/claims.csv",
    "results/provenance.json",
]
