"""CAD parts: the time for those in a folder, and random ones with known answers."""
