"""Random scripts and problem files, run as the command runs them, against independent truths.

A seed gives a set of `features` (see `plan`), and the two give a case:

    layout, section       three layers between four `curves`, and what lies where
    conditions            the kind of condition on each face
    manufactured, plain   the data: derived from a chosen solution, or a few constants
    outputs               the questions, and their truths from `quadrature` or the `reference`
    script, problem_file  the two files, for the body as its `placement` leaves it

`studies` adds design questions to such a case, and `seams` draws cases of its own.
Only `running` imports golsfem.
"""
