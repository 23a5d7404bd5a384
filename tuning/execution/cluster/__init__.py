"""Carries out jobs on a Dask cluster."""
