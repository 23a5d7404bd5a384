"""The packages and programs that an own solver `requires`, and their versions."""

import shutil
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.processes.code.watching import file_digest


def installed_versions(requires: Mapping[str, str], program: str) -> dict[str, str]:
    """Return the version of each required package or program.

    Args:
        requires: How to install each, by its name, for the error if it is missing.
        program: The solver's own program, which is never taken for a package.
    """
    versions = {}
    for name, advice in requires.items():
        version = None if name == program else _package_version(name)
        version = version or _program_version(name)
        if not version:
            raise InputError(printable(f"{name} is not installed; to get it: {advice}"))
        versions[name] = version
    return versions


def _package_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except (metadata.PackageNotFoundError, ValueError):
        return None


def _program_version(name: str) -> str | None:
    """Return a digest of the program, since programs have no common way to tell a version."""
    path = shutil.which(name)
    if not path:
        return None
    return f"build {file_digest(Path(path))}"
