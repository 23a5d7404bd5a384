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
    def __init__(self, path: Path, flags: Mapping[str, Flag]) -> None:
        self.found_beside = False  # Whether a usual file was found only beside the scenario.
        has_file = path.exists() or not flags
        given = read_assignments(path) if has_file else {}
        for key, flag in flags.items():
            given[key] = Assignment(flag.value, Line(flag.name, flag.value), Path())
        super().__init__(path, given, "" if has_file else f"irace's flags, with no {path}")
        for old in filter(RENAMED.__contains__, self._given):
            raise self.error(old, f"{old} is a key of an older irace; today it is {RENAMED[old]}")
        for key, advice in REFUSED.items():
            if self.value(key) not in (None, "", "0", 0):
                raise self.error(key, f"{key} is not supported: {advice}")
        if unused := [key for key in UNUSED if self.value(key) not in (None, "")]:
            log.warning(f"only irace's own search and log use these keys: {', '.join(unused)}")

    def text(self, key: str) -> str:
        if self.has(key) and not isinstance(self.value(key), str):
            raise self.error(key, f"{key} must be a text in quotes")
        return self.value(key) or ""

    def texts(self, key: str) -> list[Line]:
        return [
            self._given[key].line._replace(text=as_text(each))
            for each in combine(self.value(key))
            if each not in (None, "")
        ]

    def location(self, key: str) -> Path | None:
        """As in irace, a path starts from the scenario, and on the command line from here."""
        return self._given[key].folder / typed_path(self.text(key)) if self.text(key) else None

    def file(self, key: str, usual: str = "", is_program: bool = False) -> Path | None:
        """Its location, which must exist. A usual one starts from here."""
        if not (path := self.location(key)):
            if not usual:
                return None
            if not Path(usual).exists() and (self.path.parent / usual).exists():
                self.found_beside = True
                return self.path.parent / usual
            if not Path(usual).exists():
                raise self.error(key, f"{key} is not set, and there is no ./{usual}")
            return Path(usual)
        if is_program and os.sep not in self.text(key) and (found := shutil.which(self.text(key))):
            return Path(found)
        if not os.path.exists(path):  # noqa: PTH110
            raise self.error(key, f"{key}: there is no {path}")
        return path
