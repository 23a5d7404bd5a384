"""Statistical tests, which know nothing of runs."""
