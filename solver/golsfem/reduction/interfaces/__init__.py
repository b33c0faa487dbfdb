"""Outputs on inner facets, reduced to weights in the cells beside them."""
