"""What the scenario files of irace and SMAC share: options that know their lines, and budgets."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.lines import Line
from swarmtune.tuning.scenario.inputs.study_file import study_name
from swarmtune.tuning.scenario.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.text.documents import NO_FILE


class Assignment(NamedTuple):
    """The value that an option was given, and where."""

    value: Any
    line: Line
    folder: Path  # Where a path in it starts.


class ScenarioOptions:
    """The options of another tuner's scenario, by their keys."""

    def __init__(self, path: Path, given: dict[str, Assignment], place: str = "") -> None:
        self.path = path
        self._given = given
        self._place = place or str(path)  # For errors about an option that is not given.

    def has(self, key: str) -> bool:
        return self.value(key) is not None

    def value(self, key: str) -> Any:
        if key in self._given:
            return self._given[key].value
        return None

    def error(self, key: str, complaint: str) -> InputError:
        """Make an error that names the line of this key, or else the file."""
        place = self._given[key].line.place if key in self._given else self._place
        return InputError(f"{place}: {complaint}")

    def number(
        self, key: str, default: float, most: float, *, whole: bool = True, least: float = 0
    ) -> Any:
        """Return an option as a number from `least` to `most`: an int if `whole`, else a float."""
        try:
            number = float(self.value(key) if self.has(key) else default)
        except (TypeError, ValueError):
            number = math.nan
        if not least <= number <= most or (whole and number % 1):
            kind = "a whole number" if whole else "a number"
            written = self._given[key].line.text
            raise self.error(
                key, f"{key} must be {kind} from {least:,.0f} to {most:,.0f}, got `{written}`"
            )
        return int(number) if whole else number

    def settings(self, keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> Settings:
        """Return our settings for this scenario.

        Args:
            keys: The scenario's options, under our keys. None stands for no value.
            overrides: Those of the command line. A time among them replaces the scenario's runs.
        """
        if "solvers" in overrides:
            raise InputError("a scenario has one solver, so --solver does not apply")
        if overrides.get("max_time") or overrides.get("max_cpu_time"):
            keys = {**keys, "max_runs": None}
        every = {"name": study_name(self.path), **keys, **overrides}
        given = {key: value for key, value in every.items() if value is not None}
        return NO_FILE.validate(Settings, given, FORMAT_VERSION)


def is_for_run_time(settings: Settings) -> bool:
    """Say whether the other tuner's keys for run time apply, as its own keys have decided."""
    return settings.tune_for == "time"
