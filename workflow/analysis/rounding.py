"""Round what is drawn, so that a figure has the same bytes on every processor.

A PDF keeps digits that no eye can see. Processors differ in the last few bits of an output, and so
in many more of its error or radius, which are differences of outputs.
"""

import numpy as np
import pandas as pd

_MOST_BITS = 12
_FEWEST_BITS = 2


def rounded_for_figures(table: pd.DataFrame, value: float) -> pd.DataFrame:
    """`table` with only the leading bits of its estimators, errors and radii.

    An error or a radius of 2^n units in the last place of the output's `value` keeps n / 2 - 3
    bits, up to 12. So its step is at least 256 of those units. One that would keep less than two
    bits is mostly noise, and becomes NaN.
    """
    estimators = table.filter(regex="^eta")
    differences = table.filter(regex="^(error|radius)")
    _, exponents = np.frexp(differences)
    _, last_place = np.frexp(np.spacing(abs(value)))
    bits = np.minimum((exponents - last_place) // 2 - 3, _MOST_BITS)
    is_clear = (bits >= _FEWEST_BITS) & (differences != 0)
    return table.assign(
        **_leading(estimators, _MOST_BITS), **_leading(differences, bits).where(is_clear)
    )


def _leading(numbers: pd.DataFrame, bits: int | pd.DataFrame) -> pd.DataFrame:
    mantissas, exponents = np.frexp(numbers)
    return np.round(mantissas * 2.0**bits) * 2.0 ** (exponents - bits)
