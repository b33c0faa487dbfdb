"""Run Gmsh on a geometry, in a process of its own, and measure what was drawn."""
