"""Pictures of meshes, fields and histories, in one style."""
