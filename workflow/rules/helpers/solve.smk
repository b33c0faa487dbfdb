from workflow.configuration.checking import planned_dimension
from workflow.own_code import strategy_files
from workflow.settings import experiment_settings

OWN_STRATEGIES = list(SETTINGS["strategies"])
COMPARISONS = with_manifests(*(f"results/comparison/{name}/histories.csv" for name in COMPARED))
OWN_COMPARISONS = with_manifests(
    *(
        f"results/comparison/{name}/own/{strategy}.csv"
        for name in COMPARED
        for strategy in OWN_STRATEGIES
    )
)


def solve_settings(wildcards):
    return experiment_settings(SETTINGS, wildcards.experiment)


def solve_code(wildcards):
    return strategy_files(solve_settings(wildcards)["marking"])


def solve_memory(wildcards):
    """The last mesh can have four times the budget's nodes, or eight times in 3D."""
    kilobytes = 10 if wildcards.experiment in PAPER else 50
    settings = solve_settings(wildcards)
    kilobytes *= settings["degree"] ** planned_dimension(case_of(wildcards))
    return 600 + settings["nodes"] * kilobytes // 1000


def comparison_memory(wildcards):
    kilobytes = 20 if wildcards.experiment in PAPER else 100
    return 600 + SETTINGS["comparison"]["nodes"] * kilobytes // 1000


def own_strategy(wildcards):
    return SETTINGS["strategies"][wildcards.strategy]


def own_strategy_code(wildcards):
    return strategy_files(own_strategy(wildcards))
