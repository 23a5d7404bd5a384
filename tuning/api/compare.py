"""`compare`: a comparison from Python."""

import inspect
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NoReturn

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.api.configuration import STRONGEST, LoadedConfiguration, Strongest
from swarmtune.tuning.api.contenders import ContenderReader, edited
from swarmtune.tuning.api.study import Study
from swarmtune.tuning.api.tuned import Tuned, leave_if_only_read, reported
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
from swarmtune.tuning.scenario.inputs.python_call import SOLVER_KEYS
from swarmtune.tuning.text.labels import plain
from swarmtune.tuning.text.masking import VerbatimError, masking_errors

_SETTINGS = (*STATED, "name", "max_time", "problem", "best_known")


@masking_errors()
def compare(
    *contenders: Any,
    instances: Any = None,
    name: str | None = None,
    tune_for: str | None = None,
    constraints: str | Sequence[str] | None = None,
    aggregate: Literal["mean", "rank"] | None = None,
    penalty: float | None = None,
    best_known: Mapping[str, Any] | None = None,
    max_runs: int | None = None,
    max_time: float | str | None = None,
    test_runs: int | None = None,
    seed: int | None = None,
    evaluations: int | str | None = None,
    problem: str | None = None,
    maximise: bool | None = None,
    timeout: float | None = None,
    memory_limit: float | str | None = None,
    retries: int | None = None,
    deterministic: bool | None = None,
    horizon: float | None = None,
    answer_tolerance: float | None = None,
    reuse_process: bool | None = None,
    unpack: bool | None = None,
    files: Sequence[str | os.PathLike[str]] | None = None,
    ignore_files: Sequence[str] | None = None,
    keep_output: str | os.PathLike[str] | None = None,
    yes: bool = False,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    output: str | os.PathLike[str] = "mlruns",
    **misspelt: NoReturn,
) -> Study:
    """Test each contender against the first, on the same instances and seeds, with no search.

    The keywords that are not listed below are as for `tune`. Those from `maximise` to `keep_output`
    apply to each function, and `timeout` also to the own solvers of study files and exports.

    Args:
        *contenders: Two or more, of which the first is the baseline. Each is a function
            `solver(parameters, instance, seed)`, a built-in solver's name, the path of an export,
            a study file or a scenario, or a result of `tune` or `load`. In a pair
            `(contender, parameters)` it runs with those values. One list may hold them all, or one
            dictionary, whose keys name them.
        instances: What to run them on, as for `tune`. By default, the instances of the first
            contender that brings any, such as a study file or an export.
        yes: Allow an export of your own solver to run its code.
        workers: The number of runs at a time on this machine. By default, one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run on its workers instead.
        output: The folder for the results and MLflow's files.
        **misspelt: Any other keyword is an error, which names the nearest one.

    Returns:
        The finished comparison, with a verdict for each contender after the first.

    Raises:
        InputError: If an argument is wrong, or the contenders cannot be compared.
        RunError: If a solver does not run at all.
    """
    passed = {key: value for key, value in locals().items() if key in (*_SETTINGS, *SOLVER_KEYS)}
    started = time.monotonic()
    leave_if_only_read("compare")
    for key in misspelt:
        known = inspect.signature(compare).parameters
        raise InputError(unknown("argument", key, known, "help(swarmtune.compare) lists them"))
    if scheduler is not None:
        address_of(scheduler)
    settings = {key: value for key, value in plain(passed).items() if value is not None}
    own = {key: settings.pop(key) for key in SOLVER_KEYS if key in settings}

    def confirm(preview: list[str]) -> None:
        if not yes:
            shown = "\n".join(map(printable, preview))
            raise VerbatimError(f"{shown}\nNothing was run. If you trust that, add yes=True")

    if isinstance(instances, Iterator):
        instances = list(instances)
    reader = ContenderReader(instances, confirm, settings.get("problem"), own.get("timeout"))
    entered = _read_all(reader, _named(contenders), own)
    scenarios = comparison_scenarios(entered, settings)
    announce_comparison(scenarios)
    workers = workers or allowed_workers(entered, scheduler)
    options = RunOptions(typed_path(output), workers, scheduler, started)
    results = reported(run_comparison(scenarios, options))
    return Study(results.folder, results.outcomes)


def _read_all(
    reader: ContenderReader, named: list[tuple[str, Any]], own: dict[str, Any]
) -> list[Contender]:
    """Make the contenders of `compare`'s arguments. `own` has the keywords for a function."""
    has_function = any(callable(_parts(item)[0]) for _, item in named)
    for key in own:
        if key != "timeout" and not has_function:
            raise InputError(f"{key} is for a function, and no contender is one")
    contenders = []
    for name, item in named:
        found = _read(reader, *_parts(item), own)
        if not name:
            contenders += found
        elif len(found) == 1:
            contenders.append(replace(found[0], names=[name], edits=""))
        else:
            raise InputError(f"{name} stands for {len(found)} solvers, so it cannot be one's name")
    return contenders


def _named(given: tuple[Any, ...]) -> list[tuple[str, Any]]:
    """Return (name, item) for each argument. Only a dictionary's items have names."""
    if len(given) == 1 and isinstance(given[0], Mapping):
        return [(str(name), item) for name, item in given[0].items()]
    if len(given) == 1 and type(given[0]) is list:
        return [("", item) for item in given[0]]
    return [("", item) for item in given]


def _parts(item: Any) -> tuple[Any, Mapping[str, Any]]:
    is_pair = isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Mapping)
    return item if is_pair else (item, {})


def _read(
    reader: ContenderReader, item: Any, values: Mapping[str, Any], own: dict[str, Any]
) -> list[Contender]:
    if isinstance(item, Strongest):
        item = STRONGEST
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
