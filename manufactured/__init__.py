"""Exact fields, derived data and reference values. Nothing here imports the solver.

Each case module has `problem(experiment)`, the contents of a problem file, and
`reference(experiment)`, the output's value by each of several routes. It may have
`evidence(experiment)`, further numbers for the claims.
"""
