"""Brings a user's function to another process."""
