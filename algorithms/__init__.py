"""Compiled solvers and the problems they solve. Knows nothing of tuning, Optuna or MLflow."""

from algorithms.errors import InputError, RunError

__all__ = ["InputError", "RunError"]
