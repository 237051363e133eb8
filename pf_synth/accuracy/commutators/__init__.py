"""Commutator bounds, which are rigorous at any size."""
