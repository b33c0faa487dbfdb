"""VTK's formats for unstructured grids."""
