"""Claims on the rates at which estimators and errors fall."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from workflow.analysis.rates import envelope_growth, slope
from workflow.analysis.reading import DamagedError
from workflow.analysis.runs import Results, Run
from workflow.claims.claim import Claim, Claims, Finding, within
from workflow.settings import LSHAPES

_OUTPUTS = ("gamma0", "gamma1")
# The share of eta_p eta_d to which the linear solver gets an output. A smaller error has no rate.
_SOLVER_ERROR = 1e-6


def rate_claims(run: Run) -> Iterator[Claim]:
    """First order for the fields and their estimators, and second for the outputs."""
    claims = Claims.of(run.name)
    yield claims.check("estimator_rates", _estimator_rates, run)
    if _may_know_exact_fields(run):
        yield claims.check("error_rates", _error_rates, run)
    yield claims.check("product_rate", _product_rate, run)
    for output in _OUTPUTS:
        yield claims.check(f"{output}_rate", _output_rate, run, output)
        yield claims.check(f"{output}_bound", _output_bound, run, output)


def slope_claims(run: Run) -> Iterator[Claim]:
    """These experiments are smooth and uniform, so no error changes sign."""
    if run.name in ("interface", "interface_3d"):
        yield Claims.of(run.name).check("output_slopes", _output_slopes, run)


def regularity_claim(results: Results) -> Claim:
    """The L-shape's singularity shows under uniform refinement."""
    return Claims.of(LSHAPES[0]).check("singularity", _singular_rate, results)


def two_mesh_claims(results: Results) -> Iterator[Claim]:
    """The product rate h H, with the primal and the adjoint on different meshes."""
    claims = Claims("two_meshes")
    yield claims.check("product_rate", _two_mesh_product, results)
    yield claims.check("output_rates", _two_mesh_outputs, results)


def _may_know_exact_fields(run: Run) -> bool:
    try:
        return bool(run.exact_sides)
    except DamagedError:  # then the claim is made, and fails
        return True


def _slopes(subject: str, rate: Fraction, tolerance: float, *slopes: float) -> Finding:
    low = -float(rate) - tolerance
    high = -float(rate) + tolerance
    return within(f"{subject} as O(N^-{rate}).", "slope", *slopes, low=low, high=high)


def _estimator_rates(run: Run) -> Finding:
    slopes = (slope(run.history, column) for column in ("eta_primal", "eta_adjoint"))
    return _slopes("Both estimators fall", run.rate, 0.05, *slopes)


def _error_rates(run: Run) -> Finding:
    sides = run.exact_sides
    subject = (
        f"The {sides[0]} error falls" if len(sides) == 1 else "Both flux-potential errors fall"
    )
    slopes = (slope(run.history, f"error_{side}") for side in sides)
    return _slopes(subject, run.rate, 0.05, *slopes)


def _product_rate(run: Run) -> Finding:
    measured = slope(run.history, "eta_product")
    return _slopes("The estimator product falls", 2 * run.rate, 0.1, measured)


def _output_rate(run: Run, output: str) -> Finding:
    history = run.history
    errors = history[output] - run.value
    errors = errors.mask(errors.abs() < _SOLVER_ERROR * history.eta_product, 0)
    return within(
        f"The error of {output} stays under an O(N^-{2 * run.rate}) envelope.",
        "growth of the envelope's constant",
        envelope_growth(history, errors, float(2 * run.rate)),
        high=1.5,
    )


def _output_bound(run: Run, output: str) -> Finding:
    history = run.history
    constants = history[f"error_{output}"] / history.eta_product.clip(lower=0)
    return within(
        f"The error of {output} is at most C eta_p eta_d.",
        "largest C on any level",
        constants.max(skipna=False),
        high=1.5,
    )


def _output_slopes(run: Run) -> Finding:
    slopes = (slope(run.history, f"error_{output}") for output in _OUTPUTS)
    return _slopes("Both corrected outputs converge", 2 * run.rate, 0.1, *slopes)


def _singular_rate(results: Results) -> Finding:
    subject = "u is only in H^(5/3 - eps), so uniform refinement converges"
    return _slopes(subject, Fraction(1, 3), 0.05, slope(results.uniform_lshape(), "eta_primal"))


def _two_mesh_product(results: Results) -> Finding:
    pairs = results.two_meshes()
    exponents = [np.nan, np.nan]
    if (pairs[["h", "H", "eta_product"]] > 0).all(axis=None):
        design = np.column_stack([np.log(pairs.h), np.log(pairs.H), np.ones(len(pairs))])
        exponents = list(np.linalg.lstsq(design, np.log(pairs.eta_product))[0][:2])
    statement = "The estimator product is O(h H)."
    return within(statement, "fitted exponents of h and of H", *exponents, low=0.9, high=1.1)


def _two_mesh_outputs(results: Results) -> Finding:
    pairs = results.two_meshes()
    scaled = pairs[["error_gamma0", "error_gamma1"]].div(pairs.h * pairs.H, axis=0)
    is_coarse = (pairs.h > pairs.h.min()) & (pairs.H.min() < pairs.H)
    growth = scaled[~is_coarse].max(skipna=False) / scaled[is_coarse].max(skipna=False)
    return within(
        "The errors of gamma0 and gamma1 stay under an O(h H) envelope.",
        "growth of its constant when the finest mesh joins",
        *growth,
        high=1.5,
    )
