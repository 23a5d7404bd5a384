"""Exports up to release 0.3 name this file's `solve`, and replay through it."""

from swarmtune.tuning.shipped.pyvrp import solve

__all__ = ["solve"]
