"""Write an experiment's problem file and its reference value."""

import json
from typing import Any

import mpmath
import yaml

from golsfem.toolkit import write_text
from manufactured.symbols import DIGITS
from workflow.job import Job, run
from workflow.own_code import case_file, load_case


def problem_text(case: str, experiment: str) -> str:
    """The problem file, with the paper's unweighted functional."""
    content = load_case(case).problem(experiment)
    mesh = f"../meshes/{case_file(case).stem}.msh"
    content = {"version": 1, "mesh": mesh, "balance_weight": 1, **content}
    return yaml.safe_dump(content, sort_keys=False, width=10**6)


def reference_record(case: str, experiment: str) -> dict[str, Any]:
    """The value by each route as text, their relative spread, and any further evidence."""
    module = load_case(case)
    with mpmath.workdps(DIGITS):
        routes = {name: mpmath.mpmathify(x) for name, x in module.reference(experiment).items()}
        value = next(iter(routes.values()))
        return {
            "value": mpmath.nstr(value, 20, strip_zeros=False),
            "routes": {name: mpmath.nstr(x, 30) for name, x in routes.items()},
            "spread": float((max(routes.values()) - min(routes.values())) / (abs(value) or 1)),
            "evidence": module.evidence(experiment) if hasattr(module, "evidence") else {},
        }


def main(job: Job) -> None:
    """Derive both."""
    arguments = (job.params.case, job.wildcards.experiment)
    write_text(job.output.problem, problem_text(*arguments))
    write_text(
        job.output.reference, text := json.dumps(reference_record(*arguments), indent=2) + "\n"
    )
    print(text)


if __name__ == "__main__":
    run(main, globals())
