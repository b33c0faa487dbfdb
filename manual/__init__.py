"""What Sphinx needs to make a site of `docs/`, and the programs that draw its figures."""
