"""Dirichlet data that jump along straight edges of a solid, as a flux weight does around a face.

The solid angle of a thin triangle, which stands on such an edge outside the solid, is harmonic and
has just that jump. docs/theory/singularities.md derives what is left.
"""
