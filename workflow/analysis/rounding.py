"""Round what is drawn, so that a figure has the same bytes on every processor."""

import numpy as np
import pandas as pd


def rounded_for_figures(table: pd.DataFrame, value: float) -> pd.DataFrame:
    """`table` with only the leading bits of its estimators, errors and radii."""
    mantissas, exponents = np.frexp(table.filter(regex="^(eta|error|radius)"))
    return table.assign(**np.ldexp(np.round(mantissas * 2.0**12), exponents - 12))
