"""Find points, groups and corners in a mesh."""
