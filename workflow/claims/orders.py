"""Claims that the primal and the adjoint order add, at every degree."""

from collections.abc import Iterator

from workflow.analysis.orders import series_at
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims, Finding, within
from workflow.settings import ORDERS

# The corollary is an upper bound, and coarse meshes converge faster, so no order is too high.
_SHARE = 0.95
# By column: what has the order, and what is measured.
_SUBJECTS = {
    "eta_product": ("The estimator product is", "order"),
    "error_sum": ("The errors of gamma0 and gamma1 are", "order of their sum"),
    "radius": ("The radius is", "order"),
}


def order_claims(run: Run, degree: int) -> Iterator[Claim]:
    """The paper states these orders for quasi-uniform meshes, and has no interval."""
    beyond = Claims(f"orders.{run.name}.p{degree}")
    claims = Claims(beyond.subject, "paper", "Sections 4.3 and 6.4") if ORDERS[run.name] else beyond
    yield claims.check("product_order", _order, run, degree, "eta_product")
    yield claims.check("output_bound", _output_bound, run, degree)
    # There the errors lie far below that bound, and wander through zero.
    if run.name != "mommer_stevenson":
        yield claims.check("output_order", _order, run, degree, "error_sum")
    yield beyond.check("radius_order", _order, run, degree, "radius")
    yield beyond.check("interval_holds", _interval_holds, run, degree)


def _order(run: Run, degree: int, column: str) -> Finding:
    series = series_at(run, degree)
    subject, quantity = _SUBJECTS[column]
    statement = f"{subject} O({series.law}) at degree {degree}."
    return within(statement, quantity, series.order(column), low=_SHARE * series.expected)


def _output_bound(run: Run, degree: int) -> Finding:
    series = series_at(run, degree)
    return within(
        "Both corrected outputs' errors are at most C eta_p eta_d, and so "
        f"O({series.law}) at degree {degree}.",
        "largest C on any level above rounding",
        series.largest_constant,
        high=1.5,
    )


def _interval_holds(run: Run, degree: int) -> Finding:
    levels = series_at(run, degree).levels
    ratio = ((levels.value - run.value).abs() / levels.radius.clip(lower=0)).max(skipna=False)
    return Finding(
        "The interval is guaranteed, and holds the true value, on every level.",
        "largest error over radius: at most 1",
        f"{ratio:.3g}" + ("" if levels.guaranteed.all() else ", but not guaranteed"),
        ratio <= 1 and levels.guaranteed.all(),
    )
