"""Run one experiment with each built-in marking strategy, and with several Dörfler parameters."""

import golsfem
from golsfem.toolkit import STRATEGIES
from workflow.job import Job, run
from workflow.levels import levels_to
from workflow.manifests import write_with_manifest


def main(job: Job) -> None:
    """All histories go into one table. A run that both studies have is made once."""
    problem = golsfem.load_problem(job.input.problem)
    settings = job.params.settings
    runs = [("marking", marking, job.params.theta) for marking in STRATEGIES]
    runs += [("theta", "balanced", theta) for theta in settings["thetas"]]
    histories = {}
    for marking, theta in dict.fromkeys(x[1:] for x in runs):
        levels = levels_to(settings["nodes"], problem, marking=marking, theta=theta)
        histories[marking, theta] = [level.row() for level in levels]
        print(marking, theta, histories[marking, theta][-1])
    rows = [
        {"study": study, "marking": marking, "theta": theta, **row}
        for study, marking, theta in runs
        for row in histories[marking, theta]
    ]
    write_with_manifest(job.output.histories, rows, dimension=problem.mesh.dimension)


if __name__ == "__main__":
    run(main, globals())
