"""Puts the runs of a search on one scale for the sampler."""
