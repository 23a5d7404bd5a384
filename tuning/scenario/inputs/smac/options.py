"""Reads the options in SMAC's scenario file."""

import os
import re
from pathlib import Path

from swarmtune.algorithms.errors import log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.scenario.inputs.lines import lines_of
from swarmtune.tuning.scenario.inputs.options import Assignment, ScenarioOptions
from swarmtune.tuning.scenario.inputs.smac.keys import NAMES, NEEDED, REFUSED, is_unused, key_of

_ASSIGNMENT = re.compile(r"([\w-]+)(?:\s*[=:]\s*|\s+)(.*)", re.DOTALL)
_TRUTHS = {"1": True, "true": True, "0": False, "false": False}
_ENDLESS = 1e9  # Scenarios write 2147483647 or 1e30 for no limit.


class SmacOptions(ScenarioOptions):
    """The options of a SMAC scenario, each under the main one of its names."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, _assignments(path))
        for key in NEEDED:
            if not self.has(key):
                raise self.error(key, f"the scenario lacks {key}")
        for key in filter(self.has, REFUSED):
            if (key, self.value(key).lower()) not in (("tae", "cli"), ("multi_objectives", "cost")):
                raise self.error(key, f"{key} is not supported: {REFUSED[key]}")
        unused = [key for key in self._given if is_unused(key)]
        if unused:
            log.warning(f"only SMAC's own search and log use these keys: {', '.join(unused)}")
        self.home = self._home()

    def text(self, key: str) -> str:
        """Return an option without any quotes around it, or "" if it is not set."""
        return re.sub(r"""^(["'])([^"']*)\1$""", r"\2", self.value(key) or "")

    def truth(self, key: str, default: bool) -> bool:
        if self.has(key) and self.text(key).lower() not in _TRUTHS:
            raise self.error(key, f"{key} must be true, false, 1 or 0, got {self.text(key)[:60]!r}")
        return _TRUTHS.get(self.text(key).lower(), default)

    def limit(self, key: str) -> float | None:
        """Return an option as a positive number, or None if it sets no limit."""
        if self.text(key).lower() in ("", "max"):
            return None
        try:
            number = float(self.text(key))
        except ValueError:
            number = 0
        if not number > 0:
            raise self.error(key, f"{key} must be a number above 0, got {self.text(key)[:60]!r}")
        return number if number < _ENDLESS else None

    def file(self, key: str) -> Path | None:
        """Return an option as a path that must exist, or None if it is not set."""
        if not self.has(key):
            return None
        places = [each / typed_path(self.text(key)) for each in (self.home, self.path.parent)]
        found = next(filter(os.path.exists, places), None)
        if not found:
            raise self.error(key, f"{key}: there is no {places[0]}")
        return found

    def _home(self) -> Path:
        """Return where paths start: here, unless the files are only beside the scenario."""
        names = [self.text("paramfile"), self.text("instance_file"), *self.text("algo").split()]
        for path in (typed_path(name) for name in names if name):
            for folder in (Path(), self.path.parent):
                if not path.is_absolute() and os.path.exists(folder / path):  # noqa: PTH110
                    return folder
        return Path()


def _assignments(path: Path) -> dict[str, Assignment]:
    """Return the last assignment to each key."""
    given = {}
    for line in lines_of(path):
        match = _ASSIGNMENT.fullmatch(line.text)
        if not match:
            raise line.error(f"expected `key = value`, found {line.text[:60]!r}")
        key = key_of(match[1])
        if not key:
            raise line.error(unknown("key", match[1], NAMES, "if no run depends on it, remove it"))
        given[key] = Assignment(match[2] or None, line, Path())
    return given
