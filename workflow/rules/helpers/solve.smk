from workflow.settings import ADAPTIVE, dimension, experiment_settings

COMPARISONS = [f"results/comparison/{name}/histories.csv" for name in ADAPTIVE]


def solve_settings(wildcards):
    return experiment_settings(SETTINGS, wildcards.experiment)


def solve_memory(wildcards):
    """The last mesh can have four times the budget's nodes, or eight times in 3D."""
    kilobytes = 10 if wildcards.experiment in PAPER else 50
    settings = solve_settings(wildcards)
    kilobytes *= settings["degree"] ** dimension(case_of(wildcards))
    return 600 + settings["nodes"] * kilobytes // 1000
