"""Seeded problems that attack the solver's guards, with truths that do not come from the solver.

A seed picks a family, which knows a truth, and a few of the features that the family can carry.
To add a feature, name it in `features.py`, list it in a family's `FEATURES`, and ask
`draw.wants(name)` where it applies. To add a family, return a `Case` from a module in `families/`,
and list that module in `generator.FAMILIES`. In `FEATURES`, a name that is repeated is drawn more
often, and "a & b" draws both.
"""
