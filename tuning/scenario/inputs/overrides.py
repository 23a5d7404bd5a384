"""The flags that change a study file's own solvers: `--timeout`, `--set` and `--fidelity`."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.declaring import FORBIDDEN
from swarmtune.tuning.text.durations import seconds_in

ONLY_OWN = "--timeout and --set are for a study file with a [solver.NAME]"


def overridden(settings: Settings, timeout: str | None, assignments: Sequence[str]) -> Settings:
    """Return the settings with the changes of the command line.

    Args:
        settings: Those of a study file.
        timeout: The new time limit of every own solver, as it was typed.
        assignments: Each NAME=VALUE fixes that parameter, in every solver that has it.
    """
    if (timeout is not None or assignments) and not settings.solver:
        raise InputError(ONLY_OWN)
    settings = settings.model_copy(deep=True)
    if timeout is not None:
        for table in settings.solver.values():
            table["timeout"] = seconds_in(timeout, "--timeout")
    spaces = [each for each in settings.parameters.values() if isinstance(each, dict)]
    names = [name for space in spaces for name in space if name != FORBIDDEN]
    for assignment in assignments:
        name, _, text = map(str.strip, assignment.partition("="))
        if not text:
            raise InputError(f"write --set as NAME=VALUE, got {assignment!r}")
        if name in settings.rungs[-1]:
            raise InputError(f"--set: {name} has its values from fidelity, so change them there")
        if name not in names:
            raise InputError(f"--set: {unknown('parameter', name, names)}")
        for space in spaces:
            if name in space:
                space[name] = _fixed(space[name], _value_in(text))
    return settings


def fidelity_in(assignments: Sequence[str]) -> dict[str, list[Any]]:
    """Read each NAME=CHEAP,FULL into the table that a study file would have."""
    found = {}
    for assignment in assignments:
        name, _, text = map(str.strip, assignment.partition("="))
        texts = [each.strip() for each in text.strip("[]").split(",")]
        # In 300,6,000 the comma may also group digits.
        if not all(texts) or any(re.fullmatch(r"0\d\d", each) for each in texts):
            raise InputError(f"write --fidelity as in iterations=300,6000; got {assignment!r}")
        found[name] = [_value_in(each) for each in texts]
    return found


def _fixed(written: Any, value: Any) -> dict[str, Any]:
    """Declare a parameter with one value. It is also the default, so the baseline has it too."""
    table = written if isinstance(written, dict) else {}
    kept = {key: table[key] for key in ("when", "switch") if key in table}
    return kept | {"values": [value], "default": value}


def _value_in(text: str) -> Any:
    """Read a value as a study file would, except that a text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
