"""Tuning for time."""
