"""`python -m benchmarks [PART ...]` updates results/benchmark.json. Run nothing beside it."""

import json
import os
import sys
from importlib import import_module

from benchmarks.cases import ROOT
from benchmarks.plot import save_accuracy_plot, save_scaling_plot, save_solids_plot
from golsfem.errors import unknown
from golsfem.files.writing import write_text
from workflow.lineage.libraries import versions
from workflow.lineage.provenance import commit

_LIBRARIES = ("numpy", "scipy", "basix", "pyamg", "gmsh", "snakemake", "ngsolve")
PARTS = {
    "peers": ("peers", "measure"),
    "million": ("scaling", "to_a_million"),
    "experiments": ("scaling", "seven_experiments"),
    "3d": ("scaling", "three_dimensions"),
    "large": ("large_meshes", "measure"),
    "solids": ("solids.targets", "measure"),
    "studies": ("studies.timings", "measure"),
    "unbounded": ("unbounded", "measure"),
    "proofs": ("proofs.timings", "measure"),
    "examples": ("scaling", "examples"),
    "accuracy": ("accuracy", "measure"),
    "degrees": ("degrees", "measure"),
    "cases": ("guaranteed_cases", "measure"),
    "checks": ("self_checks", "measure"),
    "release": ("release", "measure"),
    "pipeline": ("pipeline", "measure"),
    "random": ("reliability", "measure"),
    "hostile": ("hostile.trials", "measure"),
    "front_door": ("front_door.trials", "measure"),
    "front_door_seams": ("front_door.trials", "measure_seams"),
    "front_door_studies": ("front_door.trials", "measure_studies"),
    "questions": ("questions.trials", "measure"),
    "random_proofs": ("proofs.trials", "measure"),
    "shapes": ("bent.trials", "measure"),
    "parts": ("parts.folder", "measure"),
    "random_parts": ("parts.campaign", "measure"),
}


def main(chosen: list[str]) -> None:
    """Run the `chosen` parts, or all, and save after each."""
    for part in set(chosen) - PARTS.keys():
        raise SystemExit(unknown("part", part, PARTS))
    path = ROOT / "results" / "benchmark.json"
    report = json.loads(path.read_text()) if chosen and path.exists() else {}
    report["machine"] = {"cores": os.cpu_count(), **versions(_LIBRARIES)}
    for part in chosen or PARTS:
        print(f"== {part}", flush=True)
        module, function = PARTS[part]
        report.setdefault("commits", {})[part] = commit()
        report |= getattr(import_module(f"benchmarks.{module}"), function)()
        write_text(path, json.dumps(report, indent=1) + "\n")
    if {"peers", "scaling"} <= report.keys():
        save_scaling_plot(report, path.with_name("scaling.png"))
    if "accuracy" in report:
        save_accuracy_plot(report["accuracy"], path.with_name("accuracy.png"))
    if "solids" in report:
        save_solids_plot(report["solids"]["curves"], path.with_name("solids.png"))
    for key, value in report.items():
        if isinstance(value, float):
            print(f"{key}: {value:.4g}")


if __name__ == "__main__":
    main(sys.argv[1:])
