"""The matrix and the load of the least-squares functional."""
