"""Compiled solvers and the problems they solve. Knows nothing of tuning, Optuna or MLflow."""

import runpy
import sys

from swarmtune import aliases
from swarmtune.algorithms.errors import InputError, RunError

__all__ = ["InputError", "RunError"]

if __name__ == "algorithms":
    aliases.claim_unless_taken(sys.modules[__name__])
elif __name__ == "__main__":  # `python -m algorithms` can only mean a user's folder.
    runpy.run_module("algorithms.__main__", run_name="__main__", alter_sys=True)
