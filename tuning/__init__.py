"""Tunes your own solver or a built-in one, and keeps the results.

>>> import tuning
>>> round(tuning.load("dpso_ls").solve("cap71_thesis", seed=1).cost)
932616
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithms.errors import InputError, RunError
    from tuning.configuration import load
    from tuning.own.objective import Objective
    from tuning.python import tune

__all__ = ["InputError", "Objective", "RunError", "load", "tune"]
_HOMES = {
    "InputError": "algorithms.errors",
    "Objective": "tuning.own.objective",
    "RunError": "algorithms.errors",
    "load": "tuning.configuration",
    "tune": "tuning.python",
}


def __getattr__(name: str) -> Any:
    """They are slow to import, and `--help` must not wait."""
    if name not in _HOMES:
        raise AttributeError(f"module 'tuning' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
