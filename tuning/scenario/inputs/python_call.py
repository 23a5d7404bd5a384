"""Makes scenarios for the functions, instances and objectives that are handed to `tune`."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.objective import Objective
from swarmtune.tuning.instances.own.objective_instances import (
    ObjectiveInstance,
    objective_instances,
)
from swarmtune.tuning.instances.own.opaque import instance_of_object
from swarmtune.tuning.instances.own.solver_outputs import newcomers_among
from swarmtune.tuning.processes.code.references import home_of
from swarmtune.tuning.processes.shipping.packaged import Choices, PackagedFunction
from swarmtune.tuning.processes.shipping.packing import definitions_in
from swarmtune.tuning.scenario.built_in import built_in_scenarios
from swarmtune.tuning.scenario.inputs.spaces.building import Imported
from swarmtune.tuning.scenario.own import baseline_of, no_instance, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.space.declaring import defaults_of, own_space
from swarmtune.tuning.targets.kinds import function_target
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE


def function_scenario(
    function: Callable[..., Any],
    choices: Choices,
    name: str,
    details: dict[str, Any],
    settings: Settings,
    instances: Any,
    unseen: Any,
    imported: Imported | None = None,
) -> Scenario:
    """Another tuner's space takes the place of the one in the settings."""
    if imported:
        space, defaults, _ = imported
    else:
        wishes: Any = settings.parameters[name]
        space, declarations = own_space(name, wishes, NO_FILE)
        defaults = defaults_of(space, declarations)
    named = {"instance": named_items(instances), "unseen instance": named_items(unseen)}
    definitions = definitions_in(
        {
            f"{kind} {label or number}": held
            for kind, items in named.items()
            for number, (label, held) in enumerate(items, 1)
        }
    )
    solver = function_target(name, PackagedFunction(function, choices, definitions), details)
    none = [no_instance(solver.folder, solver.traits.sign)]
    cases = {kind: object_instances(items, kind, solver) for kind, items in named.items()}
    if not (training := none if instances is None else cases["instance"]):
        raise InputError("the list of instances is empty")
    held_out = None if unseen is None else cases["unseen instance"]
    baseline = baseline_of(space, defaults)
    return own_scenario(
        settings,
        solver,
        space,
        baseline,
        *split(training, held_out, settings.best_known, True, settings.seed),
        NO_FILE,
    )


def object_instances(named: list[tuple[str, Any]], kind: str, solver: Target) -> list[Instance]:
    found = [
        instance_of_object(held, solver.folder, solver.traits.sign, label, f"{kind} {number}")
        for number, (label, held) in enumerate(named, 1)
    ]
    written = newcomers_among([instance.path for instance in found if instance.path])
    return [instance for instance in found if instance.path not in written]


def objective_scenarios(settings: Settings, instances: Any, unseen: Any) -> list[Scenario]:
    """For a built-in solver."""
    finder = Finder(problem=settings.problem)
    if instances is None or not (training := built_in_instances(instances, finder)):
        raise InputError("give instances: files, names or swarmtune.Objective")
    held_out = None if unseen is None else built_in_instances(unseen, finder)
    sets = split(training, held_out, settings.best_known, True, settings.seed)
    return built_in_scenarios(settings, *sets)


def built_in_instances(given: Any, finder: Finder) -> list[Instance]:
    named = named_items(given)
    if all(isinstance(each, str | os.PathLike) for _, each in named):
        return finder.find_all(os.fspath(each) for _, each in named)
    objectives = given if isinstance(given, Mapping) else [each for _, each in named]
    found = zip(objective_instances(objectives), named, strict=True)
    return [_placed(instance, each) for instance, (_, each) in found]


def named_items(given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), each) for name, each in given.items()]
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return [("", each) for each in (given if is_several else [given])]


def _placed(instance: ObjectiveInstance, objective: Objective) -> Instance:
    """With a file that has it under some name, so that `swarmtune replay` can find it."""
    home = home_of(objective.function, lambda held: held is objective or _lists(held, objective))
    return (
        replace(instance, path=Path(str(home[0].__file__)), variable=home[1]) if home else instance
    )


def _lists(held: Any, objective: Objective) -> bool:
    items = list(held.values()) if isinstance(held, dict) else held
    is_list = isinstance(items, list | tuple) and all(isinstance(each, Objective) for each in items)
    return is_list and objective in items


def name_of(function: Any) -> str:
    function = getattr(function, "func", function)  # Of a partial.
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")[:100]
