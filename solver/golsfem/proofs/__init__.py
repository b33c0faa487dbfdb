"""Write proofs, for `golsfem.checker` to check. A fault here can only make a proof fail."""
