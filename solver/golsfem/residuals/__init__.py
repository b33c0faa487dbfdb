"""A pair of fields, and its residuals at quadrature points."""
