"""Tunes the solvers of `algorithms`, and keeps the results.

>>> import tuning
>>> round(tuning.load("dpso_ls").solve("cap71_thesis", seed=1).cost)
932616
"""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tuning.configuration import Configuration

__all__ = ["load"]


def load(source: str | os.PathLike[str]) -> "Configuration":
    """The configuration in an export, or that of a solver's name such as `dpso_ls:tuned`."""
    from tuning.configuration import load_configuration  # Slow, and `--help` must not wait.

    return load_configuration(os.fspath(source))
