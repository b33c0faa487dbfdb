"""The levels of a run, up to its end."""

from collections.abc import Iterator
from typing import Any

import golsfem


def _levels(problem: golsfem.Problem, **options: Any) -> Iterator[golsfem.Level]:
    """Those of `golsfem.adapt`, which must not end before the output is exact."""
    for level in golsfem.adapt(problem, **options):
        yield level
    if not level.is_exact:
        raise golsfem.InputError(f"the strategy marks no cell at {level.mesh.node_count} nodes")


def levels_to(nodes: int, problem: golsfem.Problem, **options: Any) -> Iterator[golsfem.Level]:
    """Those of `golsfem.adapt` on one thread, up to the first with this many nodes."""
    for level in _levels(problem, threads=1, **options):
        yield level
        if level.mesh.node_count >= nodes:
            return


def meaningful_levels(problem: golsfem.Problem, **options: Any) -> Iterator[golsfem.Level]:
    """Those of `golsfem.adapt`, until cells get too small or the estimators reach rounding.

    Higher degrees get there within ordinary budgets. The cause of the end is printed.
    """
    level = None
    try:
        for level in _levels(problem, **options):
            yield level
            if level.eta_primal * level.eta_adjoint <= level.interval.rounding:
                print("ended early: the estimator product is down to rounding")
                return
    except golsfem.PrecisionError as error:
        if level is None:
            raise
        print(f"ended early: {error}")
