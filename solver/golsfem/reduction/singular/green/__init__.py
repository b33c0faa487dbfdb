"""A point in a uniform material: take off its exact Green's function, with a cutoff that is flat.

The cutoff is 1 around the point, so the remainder has smooth data, and the point need not be a
node. docs/theory/singularities.md derives it.
"""
