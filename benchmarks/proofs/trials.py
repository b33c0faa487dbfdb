"""The part `random_proofs`: each proof must verify, and hold its truth."""

from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from benchmarks.proofs.generator import RandomProblem
from golsfem import InputError
from golsfem.toolkit import prove_file, verify_file

_SEEDS = 300
# A truth with a square root is taken to so many digits, which is far more than any claim has.
_DIGITS = 150
# The claim is rounded outwards by up to this share of its width.
_ROUNDED = 0.002


def trial(seed: int) -> dict[str, Any]:
    """One problem, from its files. `ratio` is the proven width over the solver's own."""
    problem = RandomProblem(seed)
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "body.geo").write_text(problem.script)
        (folder / "problem.yaml").write_text(yaml.safe_dump({"mesh": "body.geo"} | problem.content))
        proof = folder / "proof.json.gz"
        try:
            result = prove_file(folder / "problem.yaml", proof, threads=1, **problem.options)
        except InputError as error:
            return {"seed": seed, "outcome": "refused", "reason": error.cause}
        verdict = verify_file(proof)
    if verdict["status"]:
        return {"seed": seed, "outcome": "unproven", "reason": verdict["reason"]}
    lower, upper = map(Fraction, verdict["exact"])
    exact = problem.truth
    truth = Fraction(str(exact if exact.is_rational else exact.evalf(_DIGITS)))
    return {
        "seed": seed,
        "outcome": "proven" if lower <= truth <= upper else "missed",
        "ratio": float(upper - lower) / (result.upper - result.lower),
        "relative_width": float((upper - lower) / (abs(truth) or 1)),
        "solver_holds": result.guaranteed and result.lower <= truth <= result.upper,
        "solver_covers": result.lower <= lower and upper <= result.upper,
    }


def measure() -> dict[str, Any]:
    """Totals over all seeds."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        trials = list(pool.map(trial, range(_SEEDS)))
    proven = [each for each in trials if each["outcome"] == "proven"]
    summary = {
        "proven": len(proven),
        "failures": [each for each in trials if each["outcome"] != "proven"],
        "solver_misses": [each["seed"] for each in proven if not each["solver_holds"]],
        "median_ratio": median(each["ratio"] for each in proven),
        "solver_narrower": [each for each in proven if each["ratio"] > 1 + _ROUNDED],
        # There the solver's interval is all rounding, so its estimates of that are on trial.
        "at_rounding": sum(each["ratio"] < 1 / 2 for each in proven),
        "uncovered_at_rounding": [
            each["seed"] for each in proven if each["ratio"] < 1 / 2 and not each["solver_covers"]
        ],
    }
    print(summary)
    return {"random_proofs": summary}
