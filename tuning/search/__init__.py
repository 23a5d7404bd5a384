"""A study's scenario and its stages: trial run, search, confirmation, test and ablation."""
