"""Finds a user's code, loads it, and recognises it again."""
