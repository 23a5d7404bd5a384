"""Carries out jobs on threads or on a cluster, unless the ledger has their runs."""
