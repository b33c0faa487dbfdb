"""Prove a(v, v) >= theta |||v|||^2 despite negative terms, as docs/theory/bound.md derives.

The energy of v on a cell is at least a quadratic form in its means over the cell and its facets.
What the means miss costs a small share s_K of that energy. So a matrix in the means decides.
"""

import numpy as np

from golsfem.arrays import Floats
from golsfem.bound.energy.form_of_means import FormOfMeans
from golsfem.bound.energy.lower_bounds import LowerBounds
from golsfem.bound.energy.norm import GAUGE_SHARE, EnergyNorm
from golsfem.mesh.refinement.bisection import refine

# The proof may refine its mesh by this many cells, by dimension, in this many rounds.
_SPARE_CELLS = {2: 6000, 3: 4000}
_MAX_ROUNDS = 40
# Cells are refined until they cost no more than this share at first, and after each attempt by this
# factor less than the dearest one did.
_FIRST_COST = 0.3
_COST_FALL = 2.5
# Once the costs are below this share of theta, refinement would hardly narrow the interval.
_SMALL_COST = 0.15
# Cells that would need this many budgets of refinement put a proof out of reach.
_HOPELESS_BUDGETS = 30
# A smaller theta would make the interval uselessly wide, so that an estimate serves better.
_LEAST_THETA = 1e-4


def is_plainly_coercive(lower: LowerBounds) -> bool:
    """Whether no term of a(v, v) is negative, so that theta is one."""
    return bool(lower.kappa.min() >= 0 and lower.beta.min() >= 0 and not lower.young.any())


def prove_coercivity(norm: EnergyNorm) -> float:
    """A coercivity constant theta in (0, 1], or zero if none was found."""
    if is_plainly_coercive(norm.lower):
        return 1 / (1 + GAUGE_SHARE) if norm.gauges else 1.0
    if norm.gauges:  # a itself does not see the constants of a pure Neumann piece
        return 0.0
    theta = _best_on_refinements(norm)
    return theta if theta >= _LEAST_THETA else 0.0


def _best_on_refinements(norm: EnergyNorm) -> float:
    """The largest theta that is proved on meshes which are refined where the costs are high."""
    lower = norm.lower
    budget = norm.mesh.cell_count + _SPARE_CELLS[norm.mesh.dimension]
    theta = 0.0
    allowed_cost = _FIRST_COST
    earlier_loss = np.inf
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        form = FormOfMeans(norm, lower)
        marked = form.costs > allowed_cost
        is_last = not rounds_left or lower.mesh.cell_count + 2 * marked.sum() > budget
        if (is_last or not marked.any()) and (form.costs + lower.young).max() < 1:
            loss = form.loss()
            cost = float(form.costs.max())
            theta = max(theta, 1 - loss)
            # Refinement can win back the costs, and sharpens the lower bounds at a steady rate.
            attainable_loss = loss - 2 * max(earlier_loss - loss, 0)
            is_hopeless = loss > 1 + cost and attainable_loss > 1 + cost
            if is_hopeless or cost <= _SMALL_COST * theta:
                break
            allowed_cost = cost / _COST_FALL
            earlier_loss = loss
            marked = form.costs > allowed_cost
        if is_last or not marked.any() or _is_out_of_reach(lower, form.costs, budget):
            break
        generations = int(np.clip(np.log2(np.median(form.costs[marked]) / allowed_cost), 1, 2))
        lower = LowerBounds(refine(lower.mesh, marked, generations).fine, norm.system)
    return theta


def _is_out_of_reach(lower: LowerBounds, costs: Floats, budget: int) -> bool:
    """Whether the cells that cost more than their energy would take far too many bisections."""
    cells_needed = np.sqrt(costs[costs > 1]).sum()
    return bool(lower.vanishes.any() or cells_needed > _HOPELESS_BUDGETS * budget)
