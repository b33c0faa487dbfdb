"""Proofs: the time of three, and a campaign of random ones."""
