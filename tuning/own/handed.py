"""Makes plans for the functions, instances and objectives that are handed to `tune`."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from algorithms.errors import InputError
from tuning.data.case import Case
from tuning.data.files import relative
from tuning.data.finding import Finder
from tuning.data.splitting import split
from tuning.documents import NO_FILE, validated
from tuning.own.caller import described
from tuning.own.digests import digest_of
from tuning.own.instance import case_of_object
from tuning.own.objective import Objective
from tuning.own.objectives import objective_cases
from tuning.own.planning import baseline_of, listed_files, no_instance, own_plan
from tuning.own.recipe import Recipe, is_reference
from tuning.own.solver import OwnSolver, watched
from tuning.plan import Plan
from tuning.planning import built_in_plans
from tuning.settings import OwnSettings, Settings
from tuning.space.declaring import defaults_of, own_space


def function_plan(
    function: Callable[..., Any],
    name: str,
    details: dict[str, Any],
    settings: Settings,
    instances: Any,
    unseen: Any,
) -> Plan:
    folder = Path.cwd()
    own = validated(OwnSettings, details | {"function": "handed:function"}, name)
    space, declarations = own_space(name, settings.parameters[name], NO_FILE)
    digest, files = digest_of(function)
    file, variable = _home_of(function)
    reference = f"{relative(file, folder)}:{variable}" if file else ""
    recipe = Recipe(
        **own.model_dump(exclude={"function", "files"}),
        function=reference if is_reference(reference) else None,
        files=watched([*files, *listed_files(own.files, folder)], folder),
    )
    search_path = tuple(str(Path(each).absolute()) for each in sys.path)
    solver = OwnSolver(name, recipe, folder, _pickled(function, name), digest, search_path)

    def cases(given: Any, kind: str) -> list[Case]:
        found = []
        for number, (label, held) in enumerate(_named(given), 1):
            _pickled(held, f"{kind} {label or number}")
            found.append(case_of_object(held, folder, own.sign, label, f"{kind} {number}"))
        return found

    none = [no_instance(folder, own.sign)]
    if not (training := none if instances is None else cases(instances, "instance")):
        raise InputError("the list of instances is empty")
    held_out = None if unseen is None else cases(unseen, "unseen instance")
    baseline = baseline_of(space, defaults_of(space, declarations))
    return own_plan(
        settings,
        solver,
        space,
        baseline,
        *split(training, held_out, settings.best_known, True),
        NO_FILE,
    )


def objective_plans(settings: Settings, instances: Any, unseen: Any) -> list[Plan]:
    """For a built-in solver."""
    finder = Finder(problem=settings.problem)

    def cases(given: Any) -> list[Case]:
        named = _named(given)
        if all(isinstance(each, str | os.PathLike) for _, each in named):
            return finder.find_all(os.fspath(each) for _, each in named)
        objectives = given if isinstance(given, Mapping) else [each for _, each in named]
        found = zip(objective_cases(objectives), named, strict=True)
        homes = ((case, _home_of(each)) for case, (_, each) in found)
        return [replace(case, path=file, variable=variable) for case, (file, variable) in homes]

    if instances is None or not (training := cases(instances)):
        raise InputError("give instances: files, names or tuning.Objective")
    held_out = None if unseen is None else cases(unseen)
    return built_in_plans(settings, *split(training, held_out, settings.best_known, True))


def _named(given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), each) for name, each in given.items()]
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return [("", each) for each in (given if is_several else [given])]


def _pickled(value: Any, name: str) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to another process: {described(error)}") from None


def _home_of(value: Any) -> tuple[Path | None, str | None]:
    """A file that has this under some name, so that `swarmtune replay` can find it."""
    origin = value.function if isinstance(value, Objective) else value
    for module in map(sys.modules.get, (getattr(origin, "__module__", ""), "__main__")):
        if (file := getattr(module, "__file__", None) or "").endswith(".py") and Path(
            file
        ).is_file():
            for name, held in vars(module).items():
                if held is value or (isinstance(value, Objective) and _lists(held, value)):
                    return Path(file), name
    return None, None


def _lists(held: Any, objective: Objective) -> bool:
    items = list(held.values()) if isinstance(held, dict) else held
    is_list = isinstance(items, list | tuple) and all(isinstance(each, Objective) for each in items)
    return is_list and objective in items
