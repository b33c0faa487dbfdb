"""What quadrature, under-resolved data and rounding add to the interval."""
