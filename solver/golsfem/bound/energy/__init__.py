"""The energy norm of a problem, and how strongly the operator controls it."""
