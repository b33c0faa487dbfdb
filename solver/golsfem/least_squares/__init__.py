"""Assemble, solve and estimate one first-order system."""
