"""Claims on the guaranteed interval, which the paper does not have."""

from collections.abc import Iterator

import numpy as np

from workflow.analysis.rates import fine_levels, slope
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims, Finding, within


def interval_claims(run: Run, degree: int) -> Iterator[Claim]:
    """The interval holds the value, and at the lowest order it is narrow."""
    claims = Claims(run.name)
    yield claims.check("interval_holds", _holds_the_value, run)
    if degree == 1:
        yield claims.check("interval_rate", _radius_rate, run)
    yield claims.check("interval_guaranteed", _is_guaranteed, run)
    if run.name == "mommer_stevenson" and degree == 1:
        yield claims.check("interval_radius", _radius_is_half_the_product, run)


def _holds_the_value(run: Run) -> Finding:
    """Both the ends and the stated centre are held against the true value."""
    table = run.intervals
    off_the_middle = ((table.lower - run.value) + (table.upper - run.value)).abs() / 2
    ratios = np.maximum(table.error, off_the_middle) / table.radius.clip(lower=0)
    return within(
        "The true value lies in the interval on every level.",
        "largest error over radius",
        ratios.max(skipna=False),
        high=1,
    )


def _radius_rate(run: Run) -> Finding:
    rate = 2 * run.rate
    statement = f"The radius falls at least as fast as N^-{rate}."
    return within(statement, "slope", slope(run.intervals, "radius"), high=0.05 - float(rate))


def _is_guaranteed(run: Run) -> Finding:
    table = run.intervals
    doubted = table[~table.guaranteed]
    measured = f"from {table.nodes.min()} nodes on"
    if len(doubted):
        measured = f"not at {doubted.nodes.iloc[-1]} nodes: {doubted.reason.iloc[-1]}"
    return Finding("The interval is guaranteed.", "on every level", measured, doubted.empty)


def _radius_is_half_the_product(run: Run) -> Finding:
    ratios = fine_levels(run.intervals).radius / fine_levels(run.history).eta_product
    return within(
        "The radius is about half the estimator product.",
        "largest ratio on the fine levels",
        ratios.abs().max(skipna=False),
        high=0.6,
    )
