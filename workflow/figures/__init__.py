"""Draw the figures from saved results."""
