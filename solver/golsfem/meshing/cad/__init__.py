"""Open CAD files: their solids, their names, and the sizes of their first mesh."""
