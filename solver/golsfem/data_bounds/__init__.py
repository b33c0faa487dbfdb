"""What the data can do between the points that sample them, by interval arithmetic."""
