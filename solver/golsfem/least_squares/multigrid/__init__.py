"""What the multigrid cycle needs to know of the mesh and the lowest-order element."""
