"""Fit curved cells to a geometry. This runs in the process that holds Gmsh's model."""
