"""Write an experiment's problem file and its reference value."""

import json
from importlib import import_module
from typing import Any

import mpmath
import yaml

from golsfem.toolkit import write_text
from manufactured.symbols import DIGITS
from workflow.job import Job, run


def problem_text(case: str, experiment: str) -> str:
    """The problem file, with the paper's unweighted functional."""
    content = import_module(f"manufactured.{case}").problem(experiment)
    content = {"version": 1, "mesh": f"../meshes/{case}.msh", "balance_weight": 1, **content}
    return yaml.safe_dump(content, sort_keys=False, width=10**6)


def reference_record(case: str, experiment: str) -> dict[str, Any]:
    """The value by each route as text, their relative spread, and any further evidence."""
    module = import_module(f"manufactured.{case}")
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
