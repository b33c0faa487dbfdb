from workflow.configuration.sweeps import plan_sweep

with without_traceback():
    SWEEPS = {name: plan_sweep(entry) for name, entry in SETTINGS["problems"].items()}
PROBLEM_TABLES = [f"results/problems/{name}/table.csv" for name in SWEEPS]


def sweep_inputs(sweep):
    """Local, so that they get no module's prefix. Ancient, since only their contents count."""
    return {"problem": ancient(local(str(sweep.file))), "mesh": ancient(local(str(sweep.mesh)))}


def problem_inputs(wildcards):
    return sweep_inputs(SWEEPS[wildcards.problem])


def problem_geometry(wildcards):
    return SWEEPS[wildcards.problem].mesh_sources


def problem_options(wildcards):
    sweep = SWEEPS[wildcards.problem]
    return sweep.options | {"parameters": sweep.points[wildcards.point]}


def problem_results(wildcards):
    points = SWEEPS[wildcards.problem].points
    return [f"results/problems/{wildcards.problem}/{point}/result.json" for point in points]
