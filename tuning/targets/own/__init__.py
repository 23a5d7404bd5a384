"""A user's own solver as a target: a function or a program."""
