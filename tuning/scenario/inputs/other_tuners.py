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
    """Whose scenario this is. The two share some keys, so the one that knows more of them wins."""
    if ".toml" in (suffix.lower() for suffix in path.suffixes) or not os.path.isfile(path):  # noqa: PTH113
        return None
    if path.name in shipped_names() and is_code(path):  # The solver's program, such as clasp.
        return None
    names = set(re.findall(r"^[ \t]*([\w-]+)[ \t]*(=|<-|[ \t:])", text_of(path), re.MULTILINE))
    smac = [key for name, _ in names if (key := smac_keys.key_of(name))]
    irace = [name for name, sign in names if name in _IRACE and sign in ("=", "<-")]
    if len(smac) > len(irace) and set(smac) & set(smac_keys.NEEDED):
        return "SMAC"
    is_irace = path.stem.lower() == "scenario" or not all(name.islower() for name in irace)
    return "irace" if is_irace else None


def find_scenario_file(
    study: str | None, flags: Mapping[str, Flag], overrides: Mapping[str, Any]
) -> Path | None:
    """The file that a command line asks for, if any. With flags alone it need not exist."""
    if named := flags.get("scenarioFile"):
        if study:
            raise InputError(f"give either {study} or {named.name} {named.value}, and not both")
        if not os.path.exists(path := typed_path(named.value)):  # noqa: PTH110
            raise InputError(f"{named.name}: there is no {path}")
        return path
    if not study:
        # Flags that we share with irace, with values that only make sense for its scenario.
        is_theirs = overrides.get("capping") is False or overrides.get("max_time") == "0"
        is_theirs &= not overrides.keys() & {"solvers", "tune_for"}
        return _USUAL if flags or (is_theirs and tuner_of(_USUAL) == "irace") else None
    if tuner_of(path := typed_path(study)):
        return path
    _refuse(flags, study)
    return None


def read_scenario(
    path: Path, overrides: Mapping[str, Any], instances: list[str] | None, flags: Mapping[str, Flag]
) -> tuple[Scenario, int]:
    """The scenario, and how many runs the scenario allows at a time."""
    if tuner_of(path) != "SMAC":
        return read_irace(path, overrides, instances, flags)
    _refuse({key: flag for key, flag in flags.items() if key != "scenarioFile"}, str(path))
    return read_smac(path, overrides, instances), 1


def _refuse(flags: Mapping[str, Flag], study: str) -> None:
    for flag in flags.values():
        raise InputError(f"{flag.name} is a flag of irace, and {study} is no irace scenario file")
