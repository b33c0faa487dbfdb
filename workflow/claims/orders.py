"""Claims that the primal and the adjoint order add, at every degree."""

from collections.abc import Iterator

from workflow.analysis.orders import Series
from workflow.claims.claim import Claim, Claims

# The corollary is an upper bound, and coarse meshes converge faster, so no order is too high.
_SHARE = 0.95


def order_claims(series: Series) -> Iterator[Claim]:
    """The paper states these orders for quasi-uniform meshes, and has no interval."""
    name, levels = f"orders.{series.run.name}.p{series.degree}", series.levels
    claims, beyond = Claims(name), Claims(name)
    if series.is_uniform:
        claims.kind, claims.where = "paper", "Sections 4.3 and 6.4"
    law, least = f"O({series.law}) at degree {series.degree}", _SHARE * series.expected
    yield claims.within(
        "product_order",
        f"The estimator product is {law}.",
        "order",
        series.order("eta_product"),
        low=least,
    )
    yield claims.within(
        "output_bound",
        f"Both corrected outputs' errors are at most C eta_p eta_d, and so {law}.",
        "largest C on any level above rounding",
        series.largest_constant,
        high=1.5,
    )
    # There the errors lie far below that bound, and wander through zero.
    if series.run.name != "mommer_stevenson":
        yield claims.within(
            "output_order",
            f"The errors of gamma0 and gamma1 are {law}.",
            "order of their sum",
            series.order("error_sum"),
            low=least,
        )
    yield beyond.within(
        "radius_order", f"The radius is {law}.", "order", series.order("radius"), low=least
    )
    ratio = ((levels.value - series.run.value).abs() / levels.radius).max(skipna=False)
    yield beyond.that(
        "interval_holds",
        "The interval is guaranteed, and holds the true value, on every level.",
        "largest error over radius: at most 1",
        f"{ratio:.3g}" + ("" if levels.guaranteed.all() else ", but not guaranteed"),
        ratio <= 1 and levels.guaranteed.all(),
    )
