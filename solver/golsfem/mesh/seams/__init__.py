"""Seams: facets that are one though they lie apart, on periodic sides and around open space."""
