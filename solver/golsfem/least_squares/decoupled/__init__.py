"""Without transport, the potential and the flux are found one after the other."""
