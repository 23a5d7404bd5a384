"""Tunes your own solver or a built-in one, and keeps the results.

>>> import swarmtune
>>> round(swarmtune.load("dpso_ls").solve("cap71_thesis", seed=1).cost)
932616
"""

import importlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

__all__ = ["InputError", "Objective", "RunError", "compare", "load", "open_study", "tune"]
_HOMES = {
    "InputError": "swarmtune.algorithms.errors",
    "Objective": "swarmtune.tuning.instances.own.objective",
    "RunError": "swarmtune.algorithms.errors",
    "compare": "swarmtune.tuning.api.compare",
    "load": "swarmtune.tuning.api.configuration",
    "open_study": "swarmtune.tuning.api.study",
    "tune": "swarmtune.tuning.api.tune",
}

if TYPE_CHECKING:
    from swarmtune.algorithms.errors import InputError, RunError
    from swarmtune.tuning.api.compare import compare
    from swarmtune.tuning.api.configuration import load
    from swarmtune.tuning.api.study import open_study
    from swarmtune.tuning.api.tune import tune
    from swarmtune.tuning.instances.own.objective import Objective
else:  # A type checker would take this to mean that any name exists.

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used, so that `--help` need not wait."""
        if name not in _HOMES:
            raise AttributeError(f"module 'swarmtune' has no attribute {name!r}")
        # In a notebook without widgets, Optuna's import warns of a progress bar that we never show.
        warnings.filterwarnings("ignore", "IProgress not found")
        return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


# A wheel has the two halves in this folder. A checkout has them beside it, and its links to them
# serve only the tools that read code without running it.
if not Path(__file__).with_name("studies").is_dir():
    __path__.insert(0, str(Path(__file__).parents[1]))
    importlib.import_module("swarmtune.algorithms")
    importlib.import_module("swarmtune.tuning")
    del __path__[0]
