"""Bisect a mesh, give it new nodes, and relate meshes that refine one another."""
