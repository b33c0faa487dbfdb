"""Run one experiment with each marking strategy, and with several Dörfler parameters."""

import golsfem
from golsfem.toolkit import STRATEGIES, write_csv
from workflow.job import Job, run
from workflow.levels import levels_to


def main(job: Job) -> None:
    """All histories go into one table. A run that both studies have is made once."""
    problem, settings = golsfem.load_problem(job.input.problem), job.params.settings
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
    write_csv(job.output.histories, rows)


if __name__ == "__main__":
    run(main, globals())
