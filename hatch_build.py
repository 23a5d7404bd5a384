"""Gives a wheel the short names `tuning` and `algorithms`, as copies of their `__init__.py`.

As single files, they lose to a user's package of that name that is installed beside them.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShortNames(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # Hatch puts a file of the project in one place only, so these must come from outside it.
        self._copies = TemporaryDirectory()
        for name in () if version == "editable" else ("algorithms", "tuning"):
            copy = Path(self._copies.name, f"{name}.py")
            shutil.copyfile(Path(self.root, name, "__init__.py"), copy)
            build_data["force_include"][str(copy)] = copy.name

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._copies.cleanup()
