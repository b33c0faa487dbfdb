"""Corrected outputs and their bounds, from any pair of approximations."""
