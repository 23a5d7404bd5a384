"""Runs a paper's own protocol, and sets our figures beside the published ones."""
