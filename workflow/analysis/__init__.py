"""Read saved results, measure them, and set them as tables."""
