"""Calls a user's function, each time in a worker process that is forked from a template."""
