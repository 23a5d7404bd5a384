"""The flags that change a study file's own solvers: `--timeout` and `--set`."""

import tomllib
from collections.abc import Sequence
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.declaring import FORBIDDEN
from swarmtune.tuning.text.durations import seconds_in

ONLY_OWN = "--timeout and --set are for a study file with a [solver.NAME]"


def overridden(settings: Settings, timeout: str | None, assignments: Sequence[str]) -> Settings:
    if (timeout is not None or assignments) and not settings.solver:
        raise InputError(ONLY_OWN)
    settings = settings.model_copy(deep=True)
    for table in settings.solver.values() if timeout is not None else ():
        table["timeout"] = seconds_in(timeout, "--timeout")
    spaces = [each for each in settings.parameters.values() if isinstance(each, dict)]
    names = [name for space in spaces for name in space if name != FORBIDDEN]
    for assignment in assignments:
        name, _, text = map(str.strip, assignment.partition("="))
        if not text:
            raise InputError(f"write --set as NAME=VALUE, got {assignment!r}")
        if name not in names:
            raise InputError(f"--set: {unknown('parameter', name, names)}")
        for space in spaces:
            if name in space:
                space[name] = _fixed(space[name], _value_in(text))
    return settings


def _fixed(wish: Any, value: Any) -> dict[str, Any]:
    """For the defaults too, so that both sides of the test have it."""
    table = wish if isinstance(wish, dict) else {}
    kept = {key: table[key] for key in ("when", "switch") if key in table}
    return kept | {"values": [value], "default": value}


def _value_in(text: str) -> Any:
    """As in a study file, but a text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
