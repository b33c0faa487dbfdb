"""Direct and multigrid solvers for symmetric positive definite systems, behind one interface."""
