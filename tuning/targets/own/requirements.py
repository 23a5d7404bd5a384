"""The packages and programs that an own solver `requires`, and their versions."""

import shutil
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.processes.code.watching import file_digest


def installed_versions(requires: Mapping[str, str], program: str) -> dict[str, str]:
    """`requires` says how to install each. The solver's own `program` is never a package."""
    versions = {}
    for name, advice in requires.items():
        version = (name != program and _package_version(name)) or _program_version(name)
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
    """Programs have no common way to tell it, so their content stands for it."""
    path = shutil.which(name)
    return f"build {file_digest(Path(path))}" if path else None
