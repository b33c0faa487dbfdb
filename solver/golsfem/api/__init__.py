"""The public functions `solve`, `adapt` and `certify`."""
