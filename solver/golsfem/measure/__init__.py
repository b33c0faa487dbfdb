"""The measure of all integrals, with the constants of the inequalities that hold for it."""
