"""Ways to know an output. Each module has the `FEATURES` that it can carry, and `build(draw)`."""
