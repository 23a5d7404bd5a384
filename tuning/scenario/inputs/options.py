"""What other tuners' scenario files share: keys that know their lines, and budgets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.lines import Line
from swarmtune.tuning.scenario.inputs.study_file import study_name
from swarmtune.tuning.scenario.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.text.documents import NO_FILE


class Assignment(NamedTuple):
    value: Any
    line: Line
    folder: Path  # Where a path in it starts.


class ScenarioOptions:
    def __init__(self, path: Path, given: dict[str, Assignment], place: str = "") -> None:
        self.path, self._given, self._place = path, given, place or str(path)

    def has(self, key: str) -> bool:
        return self.value(key) is not None

    def value(self, key: str) -> Any:
        return self._given[key].value if key in self._given else None

    def error(self, key: str, complaint: str) -> InputError:
        place = self._given[key].line.place if key in self._given else self._place
        return InputError(f"{place}: {complaint}")

    def number(
        self, key: str, usual: float, most: float, whole: bool = True, least: float = 0
    ) -> Any:
        try:
            number = float(self.value(key) if self.has(key) else usual)
        except (TypeError, ValueError):
            number = least - 1
        if not least <= number <= most or (whole and number % 1):
            kind, shown = "a whole number" if whole else "a number", self._given[key].line.text
            raise self.error(
                key, f"{key} must be {kind} from {least:,.0f} to {most:,.0f}, got `{shown}`"
            )
        return int(number) if whole else number

    def settings(self, keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> Settings:
        """A time among the overrides replaces the scenario's runs. None stands for no value."""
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
