"""Claims on rates, estimators and intervals."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import pandas as pd

from workflow.analysis.rates import constant, envelope_growth, fine_levels, slope
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims

SIDES = ("primal", "adjoint")


def _rate(
    claims: Claims, name: str, subject: str, rate: Fraction, tolerance: float, *slopes: float
) -> Claim:
    low, high = -float(rate) - tolerance, -float(rate) + tolerance
    return claims.within(name, f"{subject} as O(N^-{rate}).", "slope", *slopes, low=low, high=high)


def rate_claims(run: Run) -> Iterator[Claim]:
    """First order for the fields and their estimators, and second for the outputs."""
    claims, history, rate = Claims(run.name), run.history, run.rate
    known = [side for side in SIDES if f"error_{side}" in history]
    yield _rate(
        claims,
        "estimator_rates",
        "Both estimators fall",
        rate,
        0.05,
        *(slope(history, f"eta_{x}") for x in SIDES),
    )
    if known:
        subject = (
            "Both flux-potential errors fall" if len(known) == 2 else f"The {known[0]} error falls"
        )
        yield _rate(
            claims,
            "error_rates",
            subject,
            rate,
            0.05,
            *(slope(history, f"error_{x}") for x in known),
        )
    yield _rate(
        claims,
        "product_rate",
        "The estimator product falls",
        2 * rate,
        0.1,
        slope(history, "eta_product"),
    )
    for output in ("gamma0", "gamma1"):
        column = f"error_{output}"
        yield claims.within(
            f"{output}_rate",
            f"The error of {output} stays under an O(N^-{2 * rate}) envelope.",
            "growth of the envelope's constant",
            envelope_growth(history, column, float(2 * rate)),
            high=1.5,
        )
        yield claims.within(
            f"{output}_bound",
            f"The error of {output} is at most C eta_p eta_d.",
            "largest C on any level",
            (history[column] / history.eta_product).max(),
            high=1.5,
        )


def estimator_claims(run: Run) -> Iterator[Claim]:
    """What holds for single experiments."""
    claims, history = Claims(run.name), run.history
    fine = fine_levels(history)
    if run.name == "interface":
        ratios = pd.concat([fine[f"eta_{x}"] / fine[f"error_{x}"] for x in SIDES])
        yield claims.within(
            "tracking",
            "The estimators track the errors almost exactly.",
            "least and largest effectivity",
            ratios.min(),
            ratios.max(),
            low=0.9,
            high=1.1,
        )
    if run.name in ("interface", "interface_3d"):  # smooth and uniform, so no error changes sign
        yield _rate(
            claims,
            "output_slopes",
            "Both corrected outputs converge",
            Fraction(2, run.dimension),
            0.1,
            slope(history, "error_gamma0"),
            slope(history, "error_gamma1"),
        )
    if run.name == "boundary_layers":
        ratios = [fine[f"eta_{x}"] / fine[f"error_{x}"] for x in SIDES]
        yield claims.within(
            "tracking",
            "Each estimator tracks its own error.",
            "largest over least effectivity",
            *(x.max() / x.min() for x in ratios),
            high=1.25,
        )
    if run.name == "mommer_stevenson":
        yield claims.within(
            "estimators_coincide",
            "The two estimators coincide.",
            "largest relative difference, to 12 decimals",
            (history.eta_primal / history.eta_adjoint - 1).abs().round(12).max(),
            high=1e-8,
        )
    if run.name.startswith("lshape_j"):
        ratio = constant(history, "error_gamma0", 1) / constant(history, "error_gamma1", 1)
        quantity = "ratio of their root-mean-square N |error|"
        if run.name == "lshape_j4":
            yield claims.within(
                "gamma1_better",
                "gamma1 is markedly more accurate than gamma0.",
                quantity,
                ratio,
                low=3,
            )
        else:
            yield claims.within(
                "gamma1_comparable",
                "gamma0 and gamma1 are comparable.",
                quantity,
                ratio,
                low=1 / 3,
                high=3,
            )


def regularity_claim(run: Run, uniform: pd.DataFrame) -> Claim:
    """The L-shape's singularity shows under uniform refinement."""
    measured = slope(uniform, "eta_primal")
    return _rate(
        Claims(run.name),
        "singularity",
        "u is only in H^(5/3 - eps), so uniform refinement converges",
        Fraction(1, 3),
        0.05,
        measured,
    )


def interval_claims(run: Run) -> Iterator[Claim]:
    """The interval holds the value, and is narrow."""
    claims, table = Claims(run.name, ""), run.intervals
    yield claims.within(
        "interval_holds",
        "The true value lies in the interval on every level.",
        "largest error over radius",
        (table.error / table.radius).max(),
        high=1,
    )
    if run.degree == 1:
        rate = 2 * run.rate
        statement = f"The radius falls at least as fast as N^-{rate}."
        yield claims.within(
            "interval_rate", statement, "slope", slope(table, "radius"), high=0.05 - float(rate)
        )
    doubted = table[~table.guaranteed]
    yield claims.that(
        "interval_guaranteed",
        "The interval is guaranteed.",
        "on every level",
        f"not at {doubted.nodes.iloc[-1]} nodes: {doubted.reason.iloc[-1]}"
        if len(doubted)
        else f"from {table.nodes.min()} nodes on",
        not len(doubted),
    )
    if run.name == "mommer_stevenson" and run.degree == 1:
        ratio = fine_levels(table).radius / fine_levels(run.history).eta_product
        yield claims.within(
            "interval_radius",
            "The radius is about half the estimator product.",
            "largest ratio on the fine levels",
            ratio.max(),
            high=0.6,
        )


def two_mesh_claims(pairs: pd.DataFrame) -> Iterator[Claim]:
    """The product rate h H, with the primal and the adjoint on different meshes."""
    claims = Claims("two_meshes")
    design = np.column_stack([np.log(pairs.h), np.log(pairs.H), np.ones(len(pairs))])
    exponents = np.linalg.lstsq(design, np.log(pairs.eta_product))[0][:2]
    yield claims.within(
        "product_rate",
        "The estimator product is O(h H).",
        "fitted exponents of h and of H",
        *exponents,
        low=0.9,
        high=1.1,
    )
    scaled = pairs[["error_gamma0", "error_gamma1"]].div(pairs.h * pairs.H, axis=0)
    is_coarse = (pairs.h > pairs.h.min()) & (pairs.H.min() < pairs.H)
    growth = scaled[~is_coarse].max() / scaled[is_coarse].max()
    yield claims.within(
        "output_rates",
        "The errors of gamma0 and gamma1 stay under an O(h H) envelope.",
        "growth of its constant when the finest mesh joins",
        *growth,
        high=1.5,
    )
