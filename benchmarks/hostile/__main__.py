"""`python -m benchmarks.hostile START STOP` tallies seeds, and `... SEED` shows one of them.

It tries whichever golsfem is first on the path, and exits with 1 after a miss or a crash.
"""

import json
from argparse import ArgumentParser
from pathlib import Path
from pprint import pp
from typing import Any

import golsfem
from benchmarks.hostile.generator import hostile_problem
from benchmarks.hostile.trials import Trial, hostile_trial, run, summarise

_SHARES = ("guaranteed", "converged_of_guaranteed", "estimated", "declined")


def _row(name: str, tally: dict[str, Any]) -> str:
    shares = "".join(f"{tally[key]:11.1%}" for key in _SHARES)
    counts = f"{len(tally['seeds_with_a_miss']):8}{len(tally['seeds_that_crash']):8}"
    return (
        f"{name:24}{tally['problems']:8}{shares}{counts}{tally['largest_error_over_radius']:13.3g}"
    )


def _print_tally(trials: list[Trial]) -> None:
    summary = summarise(trials)
    print(
        f"{'':24}problems guaranteed (converged) estimated   declined  misses crashes error/radius"
    )
    for name, tally in [*summary["by_feature"].items(), ("all", summary)]:
        print(_row(name, tally))
    for trial in trials:
        if trial["miss"]:
            share = trial["error_over_radius"]
            names = ", ".join(trial["features"])
            print(f"miss {trial['seed']}: {trial['outcome']}, {share:.3g} radii off; {names}")
        elif trial["outcome"] == "crashed":
            print(f"crash {trial['seed']}: {trial['message']}")
    print(f"{summary['solver_seconds']:.0f} s in {Path(golsfem.__file__).parent}")


def _show(seed: int) -> Trial:
    case = hostile_problem(seed)
    shown = {"mesh": vars(case.mesh), **case.arguments, "options": case.options}
    pp(shown | {"truth": float(case.truth), "slack": float(case.slack)}, width=100, compact=True)
    pp(trial := hostile_trial(seed), width=100, compact=True)
    return trial


def main() -> int:
    """Run the command line."""
    parser = ArgumentParser("python -m benchmarks.hostile", description=__doc__)
    parser.add_argument("start", type=int, help="the first seed; alone, print and solve it")
    parser.add_argument("stop", type=int, nargs="?", help="one past the last seed")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--json", type=Path, help="also write every trial to this file")
    given = parser.parse_args()
    if given.jobs < 1 or (given.stop is not None and given.stop <= given.start):
        parser.error("there must be at least one job and one seed")
    if given.stop is None:
        trials = [_show(given.start)]
    else:
        _print_tally(trials := run(range(given.start, given.stop), given.jobs))
    if given.json:
        given.json.write_text(json.dumps(trials, indent=1) + "\n")
    return int(any(trial["miss"] or trial["outcome"] == "crashed" for trial in trials))


if __name__ == "__main__":
    raise SystemExit(main())
