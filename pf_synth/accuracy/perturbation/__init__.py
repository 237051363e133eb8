"""Perturbation theory: a molecule's errors in a correlated state near Hartree-Fock."""
