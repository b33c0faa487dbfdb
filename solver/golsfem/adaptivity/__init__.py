"""Marking strategies, the adaptive loop, and the rule that stops it."""
