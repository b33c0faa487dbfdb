"""Make a checked mesh from arrays, cut it open, or leave regions out of it."""
