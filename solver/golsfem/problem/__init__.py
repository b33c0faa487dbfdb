"""Coefficients, boundary conditions and outputs, and the first-order systems that they define."""
