"""From what the user said to the plain systems that the core solves, and back."""
