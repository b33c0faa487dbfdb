"""Measure the orders of convergence at each degree."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workflow.analysis.rates import fitted_slope
from workflow.analysis.reading import DamagedError
from workflow.analysis.runs import Run
from workflow.settings import ORDERS


@dataclass(frozen=True)
class Series:
    """The levels of one experiment at one degree."""

    run: Run
    degree: int
    levels: pd.DataFrame

    @property
    def is_uniform(self) -> bool:
        """Whether orders are powers of h. If not, they are powers of 1 / N, for N unknowns."""
        return ORDERS[self.run.name]

    @property
    def expected(self) -> int:
        """The sum of the primal and the adjoint order, in 2D."""
        return 2 * self.degree if self.is_uniform else self.degree

    @property
    def law(self) -> str:
        """The expected rate as text."""
        return f"h^{self.expected}" if self.is_uniform else f"N^-{self.expected}"

    @property
    def clear(self) -> pd.DataFrame:
        """The levels on which rounding makes up less than a tenth of the radius."""
        return self.levels[self.levels.radius > 10 * self.levels.rounding]

    @property
    def fine(self) -> pd.DataFrame:
        """The clear levels within a factor of 4 of the last in unknowns, and at least two."""
        clear = self.clear
        return clear.tail(max(2, int((4 * clear.dofs >= clear.dofs.max()).sum())))

    def size(self, levels: pd.DataFrame) -> pd.Series:
        """1 / h or N. The longest edges of the initial mesh have length one."""
        return 2.0**levels.level if self.is_uniform else levels.dofs

    def order(self, column: str) -> float:
        """The order that is fitted on the fine levels."""
        return -fitted_slope(self.size(self.fine), self.fine[column])

    @property
    def changes_sign(self) -> bool:
        """Whether an output's error does so on the fine levels, which ruins a fit."""
        return bool((np.sign(self.fine[["gamma0", "gamma1"]] - self.run.value).nunique() > 1).any())

    @property
    def largest_constant(self) -> float:
        """The largest error of a corrected output over eta_p eta_d, on the clear levels."""
        errors = np.maximum(self.clear.error_gamma0, self.clear.error_gamma1)
        return float((errors / self.clear.eta_product.clip(lower=0)).max(skipna=False))


def all_series(run: Run) -> list[Series]:
    """One for each degree."""
    # On adaptive meshes the two errors swing against each other. Their sum bounds both, steadily.
    table = run.orders.assign(error_sum=run.orders.error_gamma0 + run.orders.error_gamma1)
    return [Series(run, int(degree), levels) for degree, levels in table.groupby("degree")]


def series_at(run: Run, degree: int) -> Series:
    """The one of this degree."""
    for series in all_series(run):
        if series.degree == degree:
            return series
    raise DamagedError(run.root / "orders.csv", f"has no rows for {run.name} at degree {degree}")
