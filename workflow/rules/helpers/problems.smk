from workflow.settings import problem_files, sweep_points

with without_traceback():
    PROBLEM_FILES = {name: problem_files(entry) for name, entry in SETTINGS["problems"].items()}
PROBLEM_TABLES = [f"results/problems/{name}/table.csv" for name in SETTINGS["problems"]]


def problem_entry(wildcards):
    return SETTINGS["problems"][wildcards.problem]


def problem_inputs(wildcards):
    """Marked as local, so that a module's prefix is not put before them."""
    return {key: local(path) for key, path in PROBLEM_FILES[wildcards.problem].items()}


def problem_options(wildcards):
    entry = problem_entry(wildcards)
    keys = ("outputs", "rtol", "atol", "max_nodes", "degree")
    options = {key: entry[key] for key in keys if key in entry}
    return options | {"parameters": sweep_points(entry)[wildcards.point]}


def problem_results(wildcards):
    points = sweep_points(problem_entry(wildcards))
    return [f"results/problems/{wildcards.problem}/{point}/result.json" for point in points]
