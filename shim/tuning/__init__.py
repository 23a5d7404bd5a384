"""`import tuning` offers what `import swarmtune` does."""

from typing import TYPE_CHECKING

import swarmtune

__all__ = ["InputError", "Objective", "RunError", "compare", "load", "open_study", "tune"]

if TYPE_CHECKING:
    from swarmtune import InputError, Objective, RunError, compare, load, open_study, tune
else:
    __getattr__, __dir__ = swarmtune.__getattr__, swarmtune.__dir__
