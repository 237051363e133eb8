"""The compressed double factorisation: a few full-rank fragments, fitted to the integrals."""
