"""Gather all claims. Which are made follows from the config, so damaged data cannot drop one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from workflow.analysis.runs import Results, Run
from workflow.claims import estimators, intervals, orders, rates, refinement, values
from workflow.claims.claim import Claim
from workflow.claims.proof import proof_claim
from workflow.settings import LSHAPES, ORDERS, PAPER

# The `case` and the `degree` of each experiment, by its name.
Experiments = Mapping[str, Mapping[str, Any]]


def experiment_claims(run: Run, case: str, degree: int) -> Iterator[Claim]:
    """The claims that need only this experiment's own files.

    Those on rates and meshes are for the lowest order. At a higher one, an experiment's budget may
    end before the asymptotic rate or after rounding, and edges in 3D cap the rate.
    """
    yield from values.reference_claims(run, case)
    if degree == 1:
        yield from rates.rate_claims(run)
        yield from estimators.estimator_claims(run)
        yield from rates.slope_claims(run)
        if run.name in PAPER:
            yield from refinement.mesh_claims(run)
    yield from intervals.interval_claims(run, degree)


def _of_experiments(results: Results, experiments: Experiments) -> Iterator[Claim]:
    for name, entry in experiments.items():
        yield from experiment_claims(results[name], **entry)


def _of_controls(results: Results) -> Iterator[Claim]:
    yield from (refinement.primal_only_claim(results, name) for name in LSHAPES)
    yield rates.regularity_claim(results)


def paper_claims(results: Results, experiments: Experiments) -> list[Claim]:
    """What the paper says of its own experiments."""
    claims = [*_of_experiments(results, experiments), *_of_controls(results)]
    return [claim for claim in claims if claim.kind != "beyond"]


def all_claims(results: Results, experiments: Experiments, degrees: Sequence[int]) -> list[Claim]:
    """Every claim. The proven interval is also quoted with the erratum that it proves."""
    proof = proof_claim(results["mommer_stevenson"])
    enclosure = values.enclosure_claim(results["mommer_stevenson"])
    claims = []
    for claim in _of_experiments(results, experiments):
        if claim.claim == "mommer_stevenson.printed_value" and proof.holds:
            claim = claim._replace(measured=f"{claim.measured}. The interval {proof.measured}.")
        claims.append(claim)
    claims += [enclosure, proof, *_of_controls(results), *rates.two_mesh_claims(results)]
    for name in ORDERS:
        for degree in sorted(degrees):
            claims += orders.order_claims(results[name], degree)
    return claims
