"""Questions that take several solves: matrices, formulas, extremes, sweeps and searches."""
