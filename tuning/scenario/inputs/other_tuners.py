"""Tells other tuners' scenario files from study files, and from each other."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.processes.code.sources import is_code
from swarmtune.tuning.scenario.inputs.irace import keys as irace_keys
from swarmtune.tuning.scenario.inputs.irace.building import read_scenario as read_irace
from swarmtune.tuning.scenario.inputs.irace.flags import Flag
from swarmtune.tuning.scenario.inputs.lines import text_of
from swarmtune.tuning.scenario.inputs.smac import keys as smac_keys
from swarmtune.tuning.scenario.inputs.smac.building import read_scenario as read_smac
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.text.shipped import shipped_names

_USUAL = Path("scenario.txt")
_IRACE = {*irace_keys.KEYS, *irace_keys.RENAMED}


def tuner_of(path: Path) -> str | None:
    """Return "irace" or "SMAC" for a scenario file of theirs, and None for any other file.

    The two share some keys, so the one that knows more of the file's keys wins.
    """
    if ".toml" in (suffix.lower() for suffix in path.suffixes) or not os.path.isfile(path):  # noqa: PTH113
        return None
    if path.name in shipped_names() and is_code(path):  # The solver's program, such as clasp.
        return None
    names = set(re.findall(r"^[ \t]*([\w-]+)[ \t]*(=|<-|[ \t:])", text_of(path), re.MULTILINE))
    smac = list(filter(None, (smac_keys.key_of(name) for name, _ in names)))
    irace = [name for name, sign in names if name in _IRACE and sign in ("=", "<-")]
    if len(smac) > len(irace) and set(smac) & set(smac_keys.NEEDED):
        return "SMAC"
    is_irace = path.stem.lower() == "scenario" or not all(name.islower() for name in irace)
    return "irace" if is_irace else None


def find_scenario_file(
    study: str | None, flags: Mapping[str, Flag], overrides: Mapping[str, Any]
) -> Path | None:
    """Return the other tuner's scenario file that a command line asks for, if it asks for one.

    Args:
        study: The name or file on the command line, if any.
        flags: irace's own flags. They may give a whole set-up, and then the file need not exist.
        overrides: The settings from our own flags.
    """
    named = flags.get("scenarioFile")
    if named:
        if study:
            raise InputError(f"give either {study} or {named.name} {named.value}, and not both")
        path = typed_path(named.value)
        if not os.path.exists(path):  # noqa: PTH110
            raise InputError(f"{named.name}: there is no {path}")
        return path
    if study:
        path = typed_path(study)
        if tuner_of(path):
            return path
        _refuse_flags(flags, study)
        return None
    if flags or (_are_meant_for_irace(overrides) and tuner_of(_USUAL) == "irace"):
        return _USUAL
    return None


def _are_meant_for_irace(overrides: Mapping[str, Any]) -> bool:
    """Say whether a flag that we share with irace has a value that only suits its scenarios."""
    if "solvers" in overrides or "tune_for" in overrides:
        return False
    return overrides.get("capping") is False or overrides.get("max_time") == "0"


def read_scenario(
    path: Path, overrides: Mapping[str, Any], instances: list[str] | None, flags: Mapping[str, Flag]
) -> tuple[Scenario, int]:
    """Read a set-up of irace or SMAC. Return its scenario and its limit on parallel runs."""
    if tuner_of(path) != "SMAC":
        return read_irace(path, overrides, instances, flags)
    _refuse_flags({key: flag for key, flag in flags.items() if key != "scenarioFile"}, str(path))
    return read_smac(path, overrides, instances), 1


def _refuse_flags(flags: Mapping[str, Flag], study: str) -> None:
    if flags:
        first = next(iter(flags.values()))
        raise InputError(f"{first.name} is a flag of irace, and {study} is no irace scenario file")
