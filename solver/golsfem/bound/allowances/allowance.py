"""The form that every allowance has."""

from typing import NamedTuple

import numpy as np

from golsfem.arrays import Floats
from golsfem.bound.majorant import Majorant


class Allowance(NamedTuple):
    """Bounds of a change in gamma0, the `output`, and in M of the two `residuals` (2,).

    The theorem reads those two. The rest tells refinement where they come from, if that is known:
    the `cell_outputs` (M,), and the `majorant` of the change in the residuals, whose flux
    correction is due to the `imbalances` (2, M).
    """

    output: float = 0.0
    residuals: Floats = np.zeros(2)
    cell_outputs: Floats | None = None
    majorant: Majorant | None = None
    imbalances: Floats | None = None


NO_ALLOWANCE = Allowance()
