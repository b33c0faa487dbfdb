"""Run seeds through the command, and tally the outcomes."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.front_door.cases import Variant, case_of
from benchmarks.front_door.judging import OUTCOMES, Verdict, cause, disagreements, verdicts
from benchmarks.front_door.plan import CAMPAIGN, features_of, pair_counts
from benchmarks.front_door.running import run_command, run_forked
from benchmarks.front_door.seams.cases import seam_case
from benchmarks.front_door.seams.choices import seam_features
from benchmarks.front_door.studies import study_features, study_of
from benchmarks.record import FULL, solver_digest

Trial = dict[str, Any]

LIMIT_SECONDS = 15.0
_TRUTH_SECONDS = 60.0


class Kind(NamedTuple):
    """A kind of problem: the `features` of a seed, and how to `make` its files."""

    features: Callable[[int], frozenset[str]]
    make: Callable[[int, frozenset[str]], list[Variant]]


PLAIN = Kind(features_of, case_of)
STUDIES = Kind(study_features, study_of)
SEAMS = Kind(seam_features, seam_case)


def _is_solid(features: Iterable[str]) -> bool:
    return not {"extruded", "revolved", "solid"}.isdisjoint(features)


def front_door_trial(
    seed: int,
    features: frozenset[str] | None = None,
    limit: float = LIMIT_SECONDS,
    kind: Kind = PLAIN,
) -> Trial:
    """Run one case, with `limit` CPU seconds for each call of the command, or twice that in 3D.

    The outcome is the worst of its outputs':

        miss       guaranteed or converged without the truth, or although it is ill-posed
        crash      an exception, a signal, or no result
        no_truth   the case or its reference could not be made
        refused    status 2, other than for the imbalance of an ill-posed problem
        stalled    stopped at the limit
        wide       guaranteed, but it gave up short of the tolerance
        estimated  not guaranteed
        passed     guaranteed and converged, or rightly refused
    """
    names = features or kind.features(seed)
    made = run_forked(lambda: kind.make(seed, names), _TRUTH_SECONDS)  # NGSolve stays in the child
    variants = made.returned or []
    seconds = limit * (2 if _is_solid(names) else 1)
    with TemporaryDirectory() as folder:
        runs = [run_command(each.write(Path(folder)), each.flags, seconds) for each in variants]
    by_variant = [
        verdicts(variant, run, "unbalanced" not in names)
        for variant, run in zip(variants, runs, strict=True)
    ]
    found = [verdict for by_name in by_variant for verdict in by_name.values()]
    found += (
        disagreements(variants, by_variant) if variants else [Verdict("no_truth", made.failure)]
    )
    worst = min(found, key=lambda verdict: OUTCOMES.index(verdict.outcome))
    return {
        "seed": seed,
        "features": sorted(names),
        "outcome": worst.outcome,
        "message": worst.message,
        "radius_over_tolerance": max(verdict.radius_over_tolerance for verdict in found),
        "intervals": [{name: each.interval for name, each in by.items()} for by in by_variant],
        "truths": variants[0].truths if variants else {},
        "seconds": made.seconds + sum(run.seconds for run in runs),
        "truth_seconds": made.seconds,
    }


def _as_they_end(seeds: Sequence[int], jobs: int, limit: float, kind: Kind) -> Iterator[Trial]:
    if jobs == 1:
        yield from (front_door_trial(seed, None, limit, kind) for seed in seeds)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        futures = [
            pool.submit(front_door_trial, seed, kind.features(seed), limit, kind) for seed in seeds
        ]
        yield from (future.result() for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def read_log(log: Path | None) -> dict[int, Trial]:
    """The last trial of each seed in a log, less a line that is still being written."""
    lines = log.read_text().split("\n")[:-1] if log and log.exists() else []
    return {trial["seed"]: trial for trial in map(json.loads, lines)}


def run(
    seeds: Iterable[int],
    jobs: int = 1,
    log: Path | None = None,
    limit: float = LIMIT_SECONDS,
    kind: Kind = PLAIN,
) -> list[Trial]:
    """The trials of the seeds, each appended to the log as it ends."""
    trials = []
    for trial in _as_they_end(list(seeds), jobs, limit, kind):
        trials.append(trial)
        if log:
            with log.open("a") as file:
                file.write(json.dumps(trial) + "\n")
    return sorted(trials, key=lambda trial: trial["seed"])


def resume(seeds: range, jobs: int, log: Path | None, limit: float, kind: Kind) -> list[Trial]:
    """The trials of the seeds, of which only those that the `log` lacks are run."""
    logged = read_log(log)
    trials = [logged[seed] for seed in seeds if seed in logged]
    trials += run(sorted(set(seeds) - logged.keys()), jobs, log, limit, kind)
    return sorted(trials, key=lambda trial: trial["seed"])


def _tally(trials: Sequence[Trial]) -> dict[str, Any]:
    counts = Counter(trial["outcome"] for trial in trials)
    well_posed = [trial for trial in trials if "unbalanced" not in trial["features"]]
    passed = sum(trial["outcome"] == "passed" for trial in well_posed)
    return {
        "problems": len(trials),
        "well_posed": len(well_posed),
        "guaranteed_and_converged": passed / max(len(well_posed), 1),
        "outcomes": {outcome: counts[outcome] for outcome in OUTCOMES},
    }


def summarise(trials: Sequence[Trial]) -> dict[str, Any]:
    """Counts in all and by feature, and the seeds that did not pass by outcome and cause."""
    by_cause: dict[str, list[int]] = {}
    for trial in sorted(trials, key=lambda trial: OUTCOMES.index(trial["outcome"])):
        if trial["outcome"] != "passed":
            title = f"{trial['outcome']}: {cause(trial['outcome'], trial['message'])}"
            by_cause.setdefault(title, []).append(trial["seed"])
    names = sorted({name for trial in trials for name in trial["features"]})
    return {
        **_tally(trials),
        "seeds_with_a_miss": [trial["seed"] for trial in trials if trial["outcome"] == "miss"],
        "seeds_that_crash": [trial["seed"] for trial in trials if trial["outcome"] == "crash"],
        "in_2d": _tally([trial for trial in trials if not _is_solid(trial["features"])]),
        "in_3d": _tally([trial for trial in trials if _is_solid(trial["features"])]),
        "seeds_by_cause": by_cause,
        "least_count_of_a_pair": min(pair_counts(trial["seed"] for trial in trials).values()),
        "seconds": sum(trial["seconds"] for trial in trials),
        "by_feature": {
            name: _tally([trial for trial in trials if name in trial["features"]]) for name in names
        },
    }


def _campaign(name: str, count: int, kind: Kind) -> dict[str, Any]:
    """The summary of the seeds 0 to count - 1. It takes long, so it resumes after a stop."""
    log = FULL.with_name(f"{name}_{solver_digest()}.jsonl")
    log.parent.mkdir(exist_ok=True)
    return {name: summarise(resume(range(count), 2, log, LIMIT_SECONDS, kind))}


def measure() -> dict[str, Any]:
    """The whole campaign."""
    return _campaign("front_door_problems", CAMPAIGN, PLAIN)


def measure_studies() -> dict[str, Any]:
    """Its first seeds, with design questions."""
    return _campaign("front_door_studies", 300, STUDIES)


def measure_seams() -> dict[str, Any]:
    """Periodic cells and open space."""
    return _campaign("front_door_seams", 240, SEAMS)
