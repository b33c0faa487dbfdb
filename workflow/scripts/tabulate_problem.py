"""Tabulate the sweep of a user's problem."""

import json
from pathlib import Path

from golsfem.toolkit import significant, write_csv
from workflow.analysis.formats import Table, write_table
from workflow.job import Job, run


def main(job: Job) -> None:
    """One row for each point and output. The CSV has all digits, the others those that count."""
    exact = []
    shown = []
    for path in job.input.results:
        content = json.loads(Path(path).read_text(encoding="utf-8"))
        for name, found in content["outputs"].items():
            value, radius, _, _ = significant(found["value"], found["lower"], found["upper"])
            verdicts = {key: found[key] for key in ("guaranteed", "converged", "nodes")}
            verdicts["remarks"] = " ".join(
                filter(None, (found["reason"], found["stopped"], *found["notes"]))
            )
            numbers = {key: found[key] for key in ("value", "lower", "upper")}
            taken = {"output", "radius", *numbers, *verdicts}
            point = {
                f"parameter {k}" if k in taken else k: v for k, v in content["overrides"].items()
            }
            # A swept parameter keeps its column, even if it is called "degree".
            verdicts |= {
                f"solver {key}" if key in point else key: found[key]
                for key in ("degree", "unknowns")
            }
            exact.append({**point, "output": name, **numbers, **verdicts})
            shown.append({**point, "output": name, "value": value, "radius": radius, **verdicts})
    write_csv(job.output.files[0], exact)
    write_table(Table(shown), [*job.output.files[1:], job.output.page])


if __name__ == "__main__":
    run(main, globals())
