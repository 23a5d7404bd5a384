"""A study's results as files: the page, its tables, every run, and an Optuna database."""

PAGE = "report.html"
