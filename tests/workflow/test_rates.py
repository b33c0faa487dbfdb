"""Rates of sequences whose rates are known."""

import numpy as np
import pandas as pd
import pytest

from workflow.analysis.rates import envelope_growth, nodes_to_reach, slope
from workflow.analysis.rounding import rounded_for_figures

NODES = np.geomspace(10, 1e5, 36)
HISTORY = pd.DataFrame({"nodes": NODES, "slow": NODES**-0.75})
LIMIT = 1.5  # of the claims


def growth(errors):
    return envelope_growth(HISTORY, pd.Series(errors), 1)


def test_slope_and_cost():
    assert slope(HISTORY, "slow") == pytest.approx(-0.75)
    assert nodes_to_reach(HISTORY, HISTORY.slow, 1e-3) == pytest.approx(1e4)
    assert np.isnan(nodes_to_reach(HISTORY, HISTORY.slow, 1e-9))


@pytest.mark.parametrize("power", [0.05, 0.25, 0.5, 1])
def test_the_right_rate_passes_wherever_the_error_changes_sign(power):
    for zero in np.geomspace(1, 1e6, 100):
        assert growth((1 - (zero / NODES) ** power) / NODES) <= LIMIT


@pytest.mark.parametrize("frequency", [0.2, 0.5, 1, 2, np.pi])
def test_an_oscillating_error_passes_at_the_right_rate_alone(frequency):
    for phase in np.linspace(0, np.pi, 20):
        wave = np.cos(frequency * np.arange(len(NODES)) + phase)
        if frequency == np.pi and abs(wave[0]) < 0.01:
            continue
        assert growth(wave / NODES) <= LIMIT
        assert growth(wave / NODES**0.25) > LIMIT


@pytest.mark.parametrize("rate", [0, 0.5, 0.75])
def test_a_lower_rate_fails_also_after_a_change_of_sign(rate):
    assert growth(NODES**-rate) > LIMIT
    assert growth(np.sign(NODES - 1000) * NODES**-rate * np.where(NODES < 1000, 0.1, 1)) > LIMIT


def test_an_exact_output_passes_and_too_few_levels_do_not():
    assert growth(0 * NODES) == 0
    assert np.isnan(envelope_growth(HISTORY.head(2), HISTORY.slow.head(2), 1))


def test_rounding_for_figures_hides_the_last_bits_of_an_output():
    errors = np.array([1e-3 / 7, 1e-8 / 3, 7e-12, 3e-14, 0])
    table = pd.DataFrame({"theta": 0.3, "eta_primal": 1 / 3, "error": errors})
    noisy = table.assign(eta_primal=(1 + 1e-10) / 3, error=errors + 20 * np.spacing(5.0))
    shown = rounded_for_figures(table, 5.0)
    assert rounded_for_figures(noisy, 5.0).equals(shown)
    assert shown.theta.equals(table.theta)
    assert np.allclose(shown.error[:3], errors[:3], rtol=[2**-12, 2**-7, 2**-3], atol=0)
    assert shown.error[3:].isna().all()
