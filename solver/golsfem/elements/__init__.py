"""Quadrature and the RT0 x P1 space: the only layer that knows the polynomial degree."""
