"""Gmsh's MSH format, with the curved shape that golsfem stores in it."""
