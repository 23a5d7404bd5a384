"""`compare`: a comparison from Python."""

import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.api.configuration import STRONGEST, LoadedConfiguration, Strongest
from swarmtune.tuning.api.contenders import ContenderReader, edited
from swarmtune.tuning.api.study import Study
from swarmtune.tuning.api.tune import OF_THE_SOLVER, Tuned, leave_if_only_read, reported
from swarmtune.tuning.execution.cluster.connecting import Scheduler, address_of
from swarmtune.tuning.lifecycle.attempt import RunOptions
from swarmtune.tuning.lifecycle.running import run_comparison
from swarmtune.tuning.report.announcing import announce_comparison
from swarmtune.tuning.scenario.contenders import (
    STATED,
    Contender,
    allowed_workers,
    comparison_scenarios,
)
from swarmtune.tuning.space.from_python import plain
from swarmtune.tuning.text.masking import VerbatimError, masking_errors

_SETTINGS = (*STATED, "name", "max_time", "problem", "best_known")


@masking_errors()
def compare(
    *contenders: Any,
    instances: Any = None,
    yes: bool = False,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    output: str | os.PathLike[str] = "mlruns",
    **settings: Any,
) -> Study:
    """Test each contender against the first, on the same instances and seeds, with no search.

    A contender is a function `solver(parameters, instance, seed)`, a built-in solver's name, the
    path of an export, a study file or a scenario, or a result of `tune` or `load`. In a pair
    `(contender, parameters)` it runs with those values. One dictionary gives them all, by name.
    The `settings` are as for `tune`. An export of your own code runs only with `yes=True`.
    """
    started = time.monotonic()
    leave_if_only_read("compare")
    for key in settings.keys() - {*_SETTINGS, *OF_THE_SOLVER}:
        raise InputError(unknown("argument", key, ["instances", *_SETTINGS, *OF_THE_SOLVER]))
    if scheduler is not None:
        address_of(scheduler)
    settings = {key: value for key, value in plain(settings).items() if value is not None}
    own = {key: settings.pop(key) for key in OF_THE_SOLVER if key in settings}

    def confirm(preview: list[str]) -> None:
        if not yes:
            shown = "\n".join(map(printable, preview))
            raise VerbatimError(f"{shown}\nNothing was run. If you trust that, add yes=True")

    instances = list(instances) if isinstance(instances, Iterator) else instances
    reader = ContenderReader(instances, confirm, settings.get("problem"), own.get("timeout"))
    named = _named(contenders)
    for key in own.keys() - {"timeout"}:
        if not any(callable(_parts(item)[0]) for _, item in named):
            raise InputError(f"{key} is for a function, and no contender is one")
    sides = []
    for name, item in named:
        found = _sides(reader, *_parts(item), own)
        if name and found[1:]:
            raise InputError(f"{name} stands for {len(found)} solvers, so it cannot be one's name")
        sides += [replace(side, names=[name], edits="") if name else side for side in found]
    scenarios = comparison_scenarios(sides, settings)
    announce_comparison(scenarios)
    workers = workers or allowed_workers(sides, scheduler)
    options = RunOptions(typed_path(output), workers, scheduler, started)
    results = reported(run_comparison(scenarios, options))
    return Study(results.folder, results.outcomes)


def _named(given: tuple[Any, ...]) -> list[tuple[str, Any]]:
    if len(given) == 1 and isinstance(given[0], Mapping):
        return [(str(name), item) for name, item in given[0].items()]
    return [
        ("", item) for item in (given[0] if len(given) == 1 and type(given[0]) is list else given)
    ]


def _parts(item: Any) -> tuple[Any, Mapping[str, Any]]:
    is_pair = isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Mapping)
    return item if is_pair else (item, {})


def _sides(
    reader: ContenderReader, item: Any, values: Mapping[str, Any], own: dict[str, Any]
) -> list[Contender]:
    item = STRONGEST if isinstance(item, Strongest) else item
    if isinstance(item, str | os.PathLike):
        return reader.named(os.fspath(item), plain(values))
    if isinstance(item, LoadedConfiguration):
        return [edited(reader.configured(item), plain(values))]
    if isinstance(item, Tuned):
        return [edited(reader.tuned(item._scenario, item._outcome), plain(values))]
    if callable(item):
        return [reader.function(item, values, own)]
    raise InputError(
        "a contender is a function, a name, a path, or a result of tune or load, alone or in a "
        f"pair with a dictionary of parameters; got {repr(item)[:60]}"
    )
