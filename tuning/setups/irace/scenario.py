"""A set-up's keys, from its scenario file and from irace's flags."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.setups.irace.assignments import Assignment, read_assignments
from swarmtune.tuning.setups.irace.flags import Flag
from swarmtune.tuning.setups.irace.keys import KEYS, REFUSED, RENAMED, UNUSED
from swarmtune.tuning.setups.irace.lines import Line, text_of
from swarmtune.tuning.space.operations import as_text, combine

_TELLING = [key for key in (*KEYS, *RENAMED) if not key.islower()]


def is_scenario(path: Path) -> bool:
    if ".toml" in (suffix.lower() for suffix in path.suffixes) or not os.path.isfile(path):  # noqa: PTH113
        return False
    pattern = rf"^\s*({'|'.join(_TELLING)})\s*(=|<-)"
    return path.stem.lower() == "scenario" or bool(re.search(pattern, text_of(path), re.MULTILINE))


def find_scenario(study: str | None, flags: Mapping[str, Flag]) -> Path | None:
    """The file that a command line asks for, if any. With flags alone it need not exist."""
    if named := flags.get("scenarioFile"):
        if study:
            raise InputError(f"give either {study} or {named.name} {named.value}, and not both")
        if not os.path.exists(path := typed_path(named.value)):  # noqa: PTH110
            raise InputError(f"{named.name}: there is no {path}")
        return path
    if not study:
        return Path("scenario.txt") if flags else None
    if is_scenario(path := typed_path(study)):
        return path
    for flag in flags.values():
        raise InputError(f"{flag.name} is a flag of irace, and {study} is no irace scenario file")
    return None


class Scenario:
    def __init__(self, path: Path, flags: Mapping[str, Flag]) -> None:
        self.path = path
        self.found_beside = False  # Whether a usual file was found only beside the scenario.
        has_file = path.exists() or not flags
        self._place = str(path) if has_file else f"irace's flags, with no {path}"
        self._given = read_assignments(path) if has_file else {}
        for key, flag in flags.items():
            self._given[key] = Assignment(flag.value, Line(flag.name, flag.value), Path())
        for old in filter(RENAMED.__contains__, self._given):
            raise self.error(old, f"{old} is a key of an older irace; today it is {RENAMED[old]}")
        for key, advice in REFUSED.items():
            if self._value(key) not in (None, "", "0", 0):
                raise self.error(key, f"{key} is not supported: {advice}")
        if unused := [key for key in UNUSED if self._value(key) not in (None, "")]:
            log.warning(f"only irace's own search and log use these keys: {', '.join(unused)}")

    def has(self, key: str) -> bool:
        return self._value(key) is not None

    def error(self, key: str, complaint: str) -> InputError:
        place = self._given[key].line.place if key in self._given else self._place
        return InputError(f"{place}: {complaint}")

    def number(
        self, key: str, usual: float, most: float, whole: bool = True, least: float = 0
    ) -> Any:
        try:
            number = float(self._value(key) if self.has(key) else usual)
        except (TypeError, ValueError):
            number = least - 1
        if not least <= number <= most or (whole and number % 1):
            kind, shown = "a whole number" if whole else "a number", self._given[key].line.text
            raise self.error(
                key, f"{key} must be {kind} from {least:,.0f} to {most:,.0f}, got `{shown}`"
            )
        return int(number) if whole else number

    def text(self, key: str) -> str:
        if self.has(key) and not isinstance(self._value(key), str):
            raise self.error(key, f"{key} must be a text in quotes")
        return self._value(key) or ""

    def texts(self, key: str) -> list[Line]:
        return [
            self._given[key].line._replace(text=as_text(each))
            for each in combine(self._value(key))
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

    def _value(self, key: str) -> Any:
        return self._given[key].value if key in self._given else None
