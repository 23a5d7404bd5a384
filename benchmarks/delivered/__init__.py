"""What whole studies export, as a share of the gain that there is, on others' measurements.

Runs are looked up in tables, so a study takes seconds and the true mean of any configuration is
known. Nothing is switched off.
"""
