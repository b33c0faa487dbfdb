"""Read and write files. Nothing here runs Gmsh or fits a curve."""
