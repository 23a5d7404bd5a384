"""A set-up's keys, from its scenario file and from irace's flags."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from swarmtune.algorithms.errors import log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.scenario.inputs.irace.assignments import read_assignments
from swarmtune.tuning.scenario.inputs.irace.flags import Flag
from swarmtune.tuning.scenario.inputs.irace.keys import REFUSED, RENAMED, UNUSED
from swarmtune.tuning.scenario.inputs.lines import Line
from swarmtune.tuning.scenario.inputs.options import Assignment, ScenarioOptions
from swarmtune.tuning.space.operations import as_text, combine


class IraceOptions(ScenarioOptions):
    """The options of an irace scenario. A flag replaces the file's assignment to its key."""

    def __init__(self, path: Path, flags: Mapping[str, Flag]) -> None:
        self.found_beside = False  # True once a default file is found only beside the scenario.
        if flags and not path.exists():
            given, place = {}, f"irace's flags, with no {path}"
        else:
            given, place = read_assignments(path), str(path)
        for key, flag in flags.items():
            given[key] = Assignment(flag.value, Line(flag.name, flag.value), Path())
        super().__init__(path, given, place)
        self._check_keys()

    def _check_keys(self) -> None:
        for key in self._given:
            if key in RENAMED:
                complaint = f"{key} is a key of an older irace; today it is {RENAMED[key]}"
                raise self.error(key, complaint)
        for key, advice in REFUSED.items():
            if self.value(key) not in (None, "", "0", 0):
                raise self.error(key, f"{key} is not supported: {advice}")
        unused = [key for key in UNUSED if self.value(key) not in (None, "")]
        if unused:
            log.warning(f"only irace's own search and log use these keys: {', '.join(unused)}")

    def text(self, key: str) -> str:
        """Return an option that must be a text, or "" if it is not set."""
        if self.has(key) and not isinstance(self.value(key), str):
            raise self.error(key, f"{key} must be a text in quotes")
        return self.value(key) or ""

    def texts(self, key: str) -> list[Line]:
        """Return each item of an option that may be a list, with its place."""
        return [
            self._given[key].line._replace(text=as_text(each))
            for each in combine(self.value(key))
            if each not in (None, "")
        ]

    def location(self, key: str) -> Path | None:
        """Return an option as a path, starting from the scenario file, or for a flag from here."""
        if not self.text(key):
            return None
        return self._given[key].folder / typed_path(self.text(key))

    def file(self, key: str, default: str = "", is_program: bool = False) -> Path | None:
        """Return an option as a path that must exist.

        Args:
            key: The option's key.
            default: The name of the file to take if the option is not set.
            is_program: If true, a bare name is first looked for on the PATH.
        """
        path = self.location(key)
        if path is None:
            if not default:
                return None
            return self._default_file(key, default)
        if is_program and os.sep not in self.text(key):
            found = shutil.which(self.text(key))
            if found:
                return Path(found)
        if not os.path.exists(path):  # noqa: PTH110
            raise self.error(key, f"{key}: there is no {path}")
        return path

    def _default_file(self, key: str, name: str) -> Path:
        if Path(name).exists():
            return Path(name)
        beside = self.path.parent / name
        if not beside.exists():
            raise self.error(key, f"{key} is not set, and there is no ./{name}")
        self.found_beside = True
        return beside
