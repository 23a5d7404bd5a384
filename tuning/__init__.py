"""Decides what to run, and what the results mean. Its name is `swarmtune.tuning`.

In a checkout, `import tuning` finds this folder too. It then acts as `shim/tuning`, which is what a
wheel installs under that name, so that no module here is loaded a second time.
"""

from pathlib import Path
from typing import TYPE_CHECKING

__all__ = ["InputError", "Objective", "RunError", "compare", "load", "open_study", "tune"]

if TYPE_CHECKING:
    from swarmtune import InputError, Objective, RunError, compare, load, open_study, tune
elif __name__ == "tuning":
    import swarmtune

    __getattr__, __dir__ = swarmtune.__getattr__, swarmtune.__dir__
    __path__ = [str(Path(__file__).parents[1] / "shim" / "tuning")]
