"""Makes scenarios of a study file, a Python call, or a set-up of irace or SMAC."""
