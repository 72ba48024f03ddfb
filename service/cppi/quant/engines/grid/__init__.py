"""Backward induction on a mesh, which has no sampling noise."""
