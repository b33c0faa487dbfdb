"""Problem files, Gmsh meshes, and result files."""
