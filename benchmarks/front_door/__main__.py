"""`python -m benchmarks.front_door START STOP` runs those seeds and summarises them.

It tries whichever golsfem is first on the path, and exits with 1 after a miss or a crash.
"""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from pprint import pp
from typing import Any

import golsfem
from benchmarks.front_door.judging import OUTCOMES
from benchmarks.front_door.shrinking import shrink
from benchmarks.front_door.trials import (
    LIMIT_SECONDS,
    PLAIN,
    SEAMS,
    STUDIES,
    Trial,
    read_log,
    resume,
    run,
    summarise,
)


def _row(name: str, tally: dict[str, Any]) -> str:
    counts = "".join(f"{count:10}" for count in tally["outcomes"].values())
    return f"{name:22}{tally['problems']:6}{counts}{tally['guaranteed_and_converged']:12.1%}"


def _print_summary(trials: list[Trial], counts_pairs: bool) -> None:
    summary = summarise(trials)
    print(f"{'problems':>28}{''.join(f'{outcome:>10}' for outcome in OUTCOMES)}  well-posed")
    for name, tally in [*summary["by_feature"].items(), ("all", summary)]:
        print(_row(name, tally))
    for title, seeds in summary["seeds_by_cause"].items():
        print(f"{len(seeds):4} {title}\n     {','.join(map(str, seeds))}")
    if counts_pairs:
        print(f"The rarest compatible pair was drawn {summary['least_count_of_a_pair']} times.")
    print(f"{summary['seconds'] / len(trials):.2f} s each in {Path(golsfem.__file__).parent}")


def _arguments() -> Namespace:
    parser = ArgumentParser("python -m benchmarks.front_door", description=__doc__)
    add = parser.add_argument
    add("start", type=int, nargs="?", help="the first seed")
    add("stop", type=int, nargs="?", help="one past the last seed")
    add("--seeds", help="run these seeds, such as 3,17,40, even if the log has them")
    add("--jobs", type=int, default=1, help="the number of processes")
    add("--limit", type=float, default=LIMIT_SECONDS, help="CPU seconds for a problem; twice in 3D")
    add("--log", type=Path, help="resume from this file of JSON lines; alone, summarise it")
    kinds = partial(
        parser.add_mutually_exclusive_group().add_argument, dest="kind", action="store_const"
    )
    kinds("--studies", const=STUDIES, default=PLAIN, help="add matrices, extremes and formulas")
    kinds("--seams", const=SEAMS, help="draw periodic cells and open space")
    add("--write", nargs=2, metavar=("SEED", "DIR"), help="write a seed's files")
    add("--features", help="with --write, use these features, such as plate,plane,...")
    add("--shrink", nargs=2, metavar=("SEED", "DIR"), help="shrink a finding, and write its files")
    given = parser.parse_args()
    if given.jobs < 1 or (given.start is not None and (given.stop or 0) <= given.start):
        parser.error("there must be at least one job and one seed")
    if given.start is None and not (
        given.seeds or given.write or given.shrink or read_log(given.log)
    ):
        parser.error("give a range of seeds, --seeds, --write, --shrink, or a log with trials")
    return given


def _write(given: Namespace) -> None:
    seed, folder = given.write or given.shrink
    features = frozenset(given.features.split(",")) if given.features else None
    if given.shrink:
        pp(trial := shrink(int(seed), given.limit), width=100, compact=True)
        features = frozenset(trial["features"])
    for variant in given.kind.make(int(seed), features or given.kind.features(int(seed))):
        print(variant.write(Path(folder)))


def main() -> int:
    """Run the command line."""
    given = _arguments()
    if given.write or given.shrink:
        _write(given)
        return 0
    if given.seeds:
        trials = run(
            map(int, given.seeds.split(",")), given.jobs, given.log, given.limit, given.kind
        )
    elif given.start is None:
        trials = list(read_log(given.log).values())
    else:
        seeds = range(given.start, given.stop)
        trials = resume(seeds, given.jobs, given.log, given.limit, given.kind)
    _print_summary(trials, counts_pairs=given.kind is not SEAMS)
    if given.seeds:
        for trial in trials:
            print(
                f"{trial['seed']}: {trial['outcome']}, {trial['seconds']:.1f} s. {trial['message']}"
            )
    return int(any(trial["outcome"] in ("miss", "crash") for trial in trials))


if __name__ == "__main__":
    raise SystemExit(main())
