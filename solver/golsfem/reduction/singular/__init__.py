"""Points and jumps, reduced to square-integrable data by subtracting singular functions."""
