"""Starts a solver, enforces its limits, and sees which files it uses."""
