"""The degrees that the elements have. A config is held against these without loading them."""

MAX_DEGREE = {2: 10, 3: 6}  # by dimension
