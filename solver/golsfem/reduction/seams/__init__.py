"""Periodic sides and open space, which both become seams."""
