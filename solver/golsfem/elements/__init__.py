"""Bases, spaces and quadrature of any degree. No other package knows the basis."""
