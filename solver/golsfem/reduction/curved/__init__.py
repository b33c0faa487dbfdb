"""Curved cells, reduced to straight ones by pulling their data back."""
