"""Curved cells as polynomial element maps of straight ones."""
