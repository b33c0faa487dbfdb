"""Solve a problem file for many values of its parameters, each in a process of its own."""
