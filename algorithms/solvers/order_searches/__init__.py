"""Searches that work on orders alone."""
