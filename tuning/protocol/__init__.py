"""A study's plan and its stages: trial run, search, confirmation, test and ablation."""
