"""An instance as a line of irace's or SMAC's lists names it."""

import os
from pathlib import Path

from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.text.paths import relative


def exists_in(folder: Path, name: str) -> bool:
    """Say whether a name is a path that exists, seen from this folder."""
    # Unlike Path.exists, this does not raise on a very long name.
    return bool(name) and os.path.exists(folder / name)  # noqa: PTH110


def listed_instance(name: str, arguments: list[str], folder: Path) -> Given:
    """Take a name for a file if there is one, and otherwise for a plain value.

    Args:
        name: The line's first word.
        arguments: Its other words, which the solver gets too.
        folder: Where the solver runs.
    """
    if not exists_in(folder, name):
        return Given(value=name, arguments=arguments)
    if Path(name).is_absolute():
        return Given(value=relative(Path(name), folder), form="absolute", arguments=arguments)
    return Given(value=name, form="file", arguments=arguments)
