"""Patches: one step simulated exactly on small parts, and scaled to the whole system."""
