"""`python -m manual.figures` draws the figures in docs/figures."""
