"""Errors, argument checks and file writing that every package shares."""
