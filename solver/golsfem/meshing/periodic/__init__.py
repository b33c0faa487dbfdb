"""Make Gmsh's meshes of periodic sides match."""
