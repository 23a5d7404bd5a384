"""Simplifies a winner, and finds what each of its changes is worth."""
