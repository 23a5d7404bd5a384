"""Continuous benchmark functions."""
