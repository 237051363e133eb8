"""Robust phase estimation with a partly random formula (Günther et al., arXiv:2503.05647)."""
