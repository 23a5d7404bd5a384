"""Calls a user's function, each time in a fork of a template process."""
