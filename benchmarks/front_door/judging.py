"""What a run of the command amounts to, given what is true."""

import json
import re
from typing import Any, NamedTuple

from benchmarks.front_door.cases import Variant
from benchmarks.front_door.running import Run

# From worst to best. "no_truth" is a failure of the campaign's own, and not of the solver.
OUTCOMES = ("miss", "crash", "no_truth", "refused", "stalled", "wide", "estimated", "passed")
_LARGEST = 1e300  # JSON has no infinity


class Verdict(NamedTuple):
    """An outcome, and for an output the interval and its radius over the tolerance."""

    outcome: str
    message: str = ""
    interval: tuple[float, float] | None = None
    radius_over_tolerance: float = 0.0
    is_vouched_for: bool = False


def _output_verdict(variant: Variant, name: str, found: dict[str, Any], run: Run) -> Verdict:
    if found["lower"] is None or found["upper"] is None:
        return Verdict("stalled" if run.was_stopped else "wide", found["stopped"] or "no interval")
    lower = found["lower"]
    upper = found["upper"]
    tolerance = max(variant.atol, variant.rtol * abs(found["value"]))
    is_vouched_for = bool(found["guaranteed"] or found["converged"])
    truth = variant.truths.get(name)
    message = found["stopped"] or ""
    if is_vouched_for and truth and not lower - truth.slack <= truth.value <= upper + truth.slack:
        outcome = "miss"
        message = f"{name}: [{lower!r}, {upper!r}] misses {truth.value!r} +- {truth.slack:.2g}"
    elif not (found["guaranteed"] or found.get("proven")):  # an extreme has one proven end
        outcome = "estimated"
        message = found["reason"] or message
    elif found["converged"]:
        outcome = "passed"
    else:
        outcome = "stalled" if run.was_stopped else "wide"
    ratio = min(_LARGEST, (upper - lower) / 2 / tolerance)
    return Verdict(outcome, message, (lower, upper), ratio, is_vouched_for)


def verdicts(variant: Variant, run: Run, is_well_posed: bool) -> dict[str, Verdict]:
    """The verdict on each output, or under "" on the run as a whole."""
    if run.failure:
        if run.was_stopped and "Traceback" not in run.failure:
            return {"": Verdict("stalled", "it did not end on SIGTERM")}
        return {"": Verdict("crash", "\n".join(run.failure.strip().splitlines()[-7:]))}
    complaint = re.sub(r"\S*seed_\d+\w*\.(yaml|geo)\S*:? ?", "", run.stderr).strip()
    if run.returned == 2:
        is_right = not is_well_posed and "balance" in complaint
        return {"": Verdict("passed" if is_right else "refused", complaint)}
    try:
        outputs = json.loads(run.stdout)["outputs"]
    except (ValueError, KeyError):
        outcome = "stalled" if run.was_stopped else "crash"
        return {"": Verdict(outcome, f"no result was printed: {complaint[-300:]}")}
    found = {name: _output_verdict(variant, name, outputs[name], run) for name in variant.units}
    if not is_well_posed and any(verdict.is_vouched_for for verdict in found.values()):
        return {"": Verdict("miss", "an ill-posed problem has an interval")}
    return found


def disagreements(variants: list[Variant], found: list[dict[str, Verdict]]) -> list[Verdict]:
    """A miss for each output whose intervals, in the units of the unplaced body, share no point."""
    misses = []
    for name in variants[0].units:
        intervals = [
            [end / variant.units[name] for end in verdict.interval]
            for variant, by_name in zip(variants, found, strict=True)
            if (verdict := by_name.get(name)) and verdict.is_vouched_for and verdict.interval
        ]
        if len(intervals) > 1:
            lower = max(interval[0] for interval in intervals)
            upper = min(interval[1] for interval in intervals)
            if lower - upper > 1e-10 * (1 + abs(lower)):  # the files have fifteen digits
                misses.append(Verdict("miss", f"{name}: the copies give {intervals}"))
    return misses


def cause(outcome: str, message: str) -> str:
    """The message without what is particular to one case, so that like findings fall together."""
    if outcome == "miss":
        kinds = ("the copies give", "an ill-posed problem has an interval")
        return next((kind for kind in kinds if kind in message), "the truth is outside")
    last_line = (message.splitlines() or [""])[-1]
    general = re.sub(r"'[^']*'|\"[^\"]*\"|\b(boundary|outputs|equation)\.[\w.]+", "_", last_line)
    return re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "#", general)[:140]
