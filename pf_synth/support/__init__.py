"""Errors, argument checks, file writing and other small things that every package shares."""
