"""Immutable simplicial meshes with named regions and boundary parts, and their bisection."""
