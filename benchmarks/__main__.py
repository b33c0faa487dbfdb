"""`python -m benchmarks [PART ...]` measures, and renews the manual's pages. Run it alone."""

import sys
from importlib import import_module

from benchmarks.pages.writing import write_pages
from benchmarks.record import run_and_record
from golsfem.errors import unknown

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
    for part in chosen or PARTS:
        print(f"== {part}", flush=True)
        module, function = PARTS[part]
        run_and_record(part, getattr(import_module(f"benchmarks.{module}"), function))
    write_pages()


if __name__ == "__main__":
    main(sys.argv[1:])
