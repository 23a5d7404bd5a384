"""Spaces as other tuners write them: PCS, and ConfigSpace's JSON, YAML and objects."""
