"""Read the arguments of a problem into fields, conditions and outputs on its mesh."""
