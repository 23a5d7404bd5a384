"""The public and the bundled instances, with their best-known values."""
