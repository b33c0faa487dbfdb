"""What the paper says of the estimators and the corrections in single experiments."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from workflow.analysis.rates import constant, fine_levels
from workflow.analysis.runs import Run
from workflow.claims.claim import Claim, Claims, Finding, within
from workflow.settings import LSHAPES

_RATIO = "ratio of their root-mean-square N |error|"


def estimator_claims(run: Run) -> Iterator[Claim]:
    """Those of this experiment, if there are any."""
    claims = Claims.of(run.name)
    if run.name == "interface":
        yield claims.check("tracking", _tracks_exactly, run)
    if run.name == "boundary_layers":
        yield claims.check("tracking", _tracks_steadily, run)
    if run.name == "mommer_stevenson":
        yield claims.check("estimators_coincide", _coincide, run)
    if run.name == "lshape_j4":
        yield claims.check("gamma1_better", _gamma1_is_better, run)
    elif run.name in LSHAPES:
        yield claims.check("gamma1_comparable", _gamma1_is_comparable, run)


def _effectivities(run: Run) -> NDArray[np.float64]:
    """Each estimator over its error on the fine levels, (2, levels)."""
    fine = fine_levels(run.history)
    return np.array([fine[f"eta_{side}"] / fine[f"error_{side}"] for side in ("primal", "adjoint")])


def _tracks_exactly(run: Run) -> Finding:
    ratios = _effectivities(run)
    statement = "The estimators track the errors almost exactly."
    quantity = "least and largest effectivity"
    return within(statement, quantity, ratios.min(), ratios.max(), low=0.9, high=1.1)


def _tracks_steadily(run: Run) -> Finding:
    spreads = [x.max() / x.min() if x.min() > 0 else np.nan for x in _effectivities(run)]
    statement = "Each estimator tracks its own error."
    return within(statement, "largest over least effectivity", *spreads, high=1.25)


def _coincide(run: Run) -> Finding:
    differences = (run.history.eta_primal / run.history.eta_adjoint - 1).abs()
    return within(
        "The two estimators coincide.",
        "largest relative difference, to 12 decimals",
        differences.round(12).max(skipna=False),
        high=1e-8,
    )


def _gain_of_gamma1(run: Run) -> float:
    first, second = (constant(run.history, f"error_gamma{i}", 1) for i in (0, 1))
    return first / second if second else np.nan


def _gamma1_is_better(run: Run) -> Finding:
    statement = "gamma1 is markedly more accurate than gamma0."
    return within(statement, _RATIO, _gain_of_gamma1(run), low=3)


def _gamma1_is_comparable(run: Run) -> Finding:
    statement = "gamma0 and gamma1 are comparable."
    return within(statement, _RATIO, _gain_of_gamma1(run), low=1 / 3, high=3)
