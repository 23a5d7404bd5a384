"""Searches from one binary solution."""
