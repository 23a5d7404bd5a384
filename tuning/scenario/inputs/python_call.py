"""Makes scenarios for the functions, instances and objectives that are handed to `tune`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.printable import checked_name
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
from swarmtune.tuning.processes.signatures import further_arguments
from swarmtune.tuning.scenario.built_in import built_in_scenarios
from swarmtune.tuning.scenario.fidelity import at_full_value, with_cheap_instances, with_full_values
from swarmtune.tuning.scenario.inputs.spaces.building import Imported
from swarmtune.tuning.scenario.inputs.spaces.reading import import_space, is_importable
from swarmtune.tuning.scenario.own import baseline_of, given_defaults, no_instance, own_scenario
from swarmtune.tuning.scenario.portfolios import grouped
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import CHEAP_INSTANCES, FORMAT_VERSION, Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.scenario.starts import with_starts
from swarmtune.tuning.space.declaring import FORBIDDEN, defaults_of, forbidden_in, own_space
from swarmtune.tuning.space.from_python import declarations_of, with_labels
from swarmtune.tuning.targets.kinds import function_target
from swarmtune.tuning.targets.own.spec import AROUND_RUNS, Spec
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.labels import plain

# The keywords that a study file would have under [solver.NAME].
SOLVER_KEYS = [key for key in Spec.declarable() if key not in AROUND_RUNS] + ["reuse_process"]


class Groups(dict[str, Any]):
    """The instances of each group, which may stand wherever instances do."""


def with_groups(instances: Any, groups: Any) -> Any:
    """Return the instances of a call, or the groups that take their place."""
    if groups is None:
        return instances
    if instances is not None:
        raise InputError("give groups in place of instances, and not both")
    if not (isinstance(groups, Mapping) and all(isinstance(name, str) for name in groups)):
        raise InputError(
            f'groups is a dictionary, as in {{"small": [...], "large": [...]}}; got {groups!r:.60}'
        )
    return Groups(
        (checked_name(name, "a group's name"), [*own] if isinstance(own, Iterator) else own)
        for name, own in groups.items()
    )


def scenarios_of_call(
    solver: Any,
    parameters: Any,
    instances: Any,
    unseen: Any,
    forbidden: Iterable[str],
    keywords: dict[str, Any],
    defaults: Any = None,
) -> tuple[list[Scenario], Choices]:
    """Return the scenarios for the arguments of `tune`, and the objects behind their labels.

    Only a built-in solver's trade-off has several. That of an objective which takes a trial has no
    space yet, and only the user's defaults.
    """
    is_built_in = isinstance(solver, str)
    if not (is_built_in or callable(solver)):
        raise InputError(f"expected a function or a built-in solver's name, got {solver!r}")
    if is_built_in and is_importable(parameters):
        raise InputError(f"another tuner's space is for a solver of your own, and not for {solver}")
    table, choices, imported = _space_of(parameters, forbidden)

    fidelity, cheap = keywords.get("fidelity"), None
    if isinstance(fidelity, Mapping) and CHEAP_INSTANCES in fidelity:  # They may be any objects.
        cheap = fidelity[CHEAP_INSTANCES]
        keywords = keywords | {"fidelity": {**fidelity, CHEAP_INSTANCES: [""]}}
    keywords = plain(keywords | {"starts": with_labels(keywords.get("starts"), choices)})
    if not isinstance(defaults, Mapping | None):
        raise InputError(f"defaults must be a dictionary by name, got {repr(defaults)[:60]}")
    (labelled,) = plain(with_labels([defaults or {}], choices))
    details = {key: keywords.pop(key) for key in SOLVER_KEYS if key in keywords}
    given = {key: value for key, value in keywords.items() if value is not None}
    name = solver if is_built_in else name_of(solver)
    keys = {"name": name, "parameters": {name: table}} | given
    settings = NO_FILE.validate(Settings, keys, FORMAT_VERSION)
    if is_built_in:
        for key in [*details, *(["defaults"] if defaults else [])]:
            raise InputError(f"{key} is for a solver of your own, and not for {solver}")
        settings = settings.model_copy(update={"solvers": [solver]})
        scenarios = objective_scenarios(settings, instances, unseen)
    elif takes_trial(solver, parameters):
        if table:
            raise InputError(f"in place of forbidden, let {name} raise optuna.TrialPruned")
        if instances is not None and "instance" not in further_arguments(solver).values():
            log.warning(
                f"{name} takes no instance, so the instances are not used. To race on them, "
                f"write {name}(trial, instance, seed)."
            )
            instances = unseen = None
        details["trial_defaults"] = labelled
        scenario = function_scenario(solver, {}, name, details, settings, instances, unseen)
        scenarios, choices = [replace(scenario, default=labelled)], {}
    else:
        scenario = function_scenario(
            solver, choices, name, details, settings, instances, unseen, imported, labelled
        )
        scenarios = [scenario]
    if CHEAP_INSTANCES in settings.fidelity:
        found = further_instances(cheap, scenarios[0], "cheap instance")
        scenarios = [with_cheap_instances(each, found) for each in scenarios]
    if takes_trial(solver, parameters):  # Its starts are read once it has a space.
        return scenarios, choices
    return [replace(with_starts(each, [name]), is_from_python=True) for each in scenarios], choices


def takes_trial(solver: Any, parameters: Any) -> bool:
    """Say whether `tune` has been given an objective that suggests its own parameters."""
    return callable(solver) and parameters is None


def _space_of(
    parameters: Any, forbidden: Iterable[str]
) -> tuple[dict[str, Any], Choices, Imported | None]:
    """Return a study file's [parameters.NAME], the choices, and any other tuner's space."""
    is_imported = is_importable(parameters)
    if not (is_imported or isinstance(parameters, Mapping | None)):
        raise InputError(f"parameters must be a dictionary by name, got {repr(parameters)[:60]}")
    table, choices = declarations_of({} if is_imported else parameters or {})
    if rules := plain(forbidden):
        table[FORBIDDEN] = rules
    if not is_imported:
        return table, choices, None
    imported = import_space(parameters, forbidden_in(table))
    return table, imported.choices, imported


def function_scenario(
    function: Callable[..., Any],
    choices: Choices,
    name: str,
    details: dict[str, Any],
    settings: Settings,
    instances: Any,
    unseen: Any,
    imported: Imported | None = None,
    other_defaults: Mapping[str, Any] | None = None,
) -> Scenario:
    """Return the scenario for a Python function.

    Args:
        function: The solver.
        choices: The values that are no numbers or texts, by parameter and label.
        name: The solver's name, under which the settings hold its parameters.
        details: The keys that a study file would have under [solver.NAME].
        settings: The other keywords of `tune`.
        instances: As the user gave them, or None if the function takes none.
        unseen: As the user gave them, or None to draw some.
        imported: Another tuner's space, in place of the one in the settings.
        other_defaults: Any that replace those of the space.
    """
    if imported:
        space, defaults, _ = imported
    else:
        table: Any = settings.parameters[name]
        space, declarations = own_space(name, with_full_values(settings, table), NO_FILE)
        defaults = defaults_of(space, declarations)
    named = {"instance": named_items(instances), "unseen instance": named_items(unseen)}
    objects = {
        f"{kind} {label or number}": item
        for kind, items in named.items()
        for number, (label, item) in enumerate(items, 1)
    }
    packaged = PackagedFunction(function, choices, definitions_in(objects))
    target = function_target(name, packaged, details)
    found = {kind: object_instances(items, kind, target) for kind, items in named.items()}
    if isinstance(instances, Groups):
        found["instance"] = _objects_by_group(instances, "instance", target)
    if instances is None:
        found["instance"] = [no_instance(target.folder, target.traits.sign)]
    if not found["instance"]:
        raise InputError("the list of instances is empty")
    held_out = None if unseen is None else found["unseen instance"]
    space, defaults = at_full_value(settings, space, defaults)
    baseline = baseline_of(space, defaults | given_defaults(space, other_defaults or {}))
    training, held_out = split(
        found["instance"], held_out, settings.best_known, strict=True, seed=settings.seed
    )
    return own_scenario(settings, target, space, baseline, training, held_out, NO_FILE)


def object_instances(named: list[tuple[str, Any]], kind: str, solver: Target) -> list[Instance]:
    """Make instances of objects, without the files that a solver has written beside them.

    An object without a name is called after its `kind` and its place, as in "instance 7".
    """
    found = [
        instance_of_object(held, solver.folder, solver.traits.sign, label, f"{kind} {number}")
        for number, (label, held) in enumerate(named, 1)
    ]
    written = newcomers_among([instance.path for instance in found if instance.path])
    return [instance for instance in found if instance.path not in written]


def _objects_by_group(groups: Groups, kind: str, solver: Target) -> list[Instance]:
    def find(name: str) -> list[Instance]:
        return object_instances(named_items(groups[name]), f"{name} {kind}", solver)

    return grouped({name: name for name in groups}, find)


def further_instances(
    given: Any, scenario: Scenario, kind: str = "further instance"
) -> list[Instance]:
    """Return more instances for a scenario's solver. One without a name goes by its `kind`."""
    if isinstance(given, Iterator):
        given = list(given)
    if not named_items(given):
        raise InputError("the list of instances is empty")
    if scenario.budget:
        return built_in_instances(given, Finder(problem=scenario.settings.problem))
    if isinstance(given, Groups):
        return _objects_by_group(given, kind, scenario.target)
    return object_instances(named_items(given), kind, scenario.target)


def objective_scenarios(settings: Settings, instances: Any, unseen: Any) -> list[Scenario]:
    """Return the scenarios for a built-in solver, on files, names or objective functions."""
    finder = Finder(problem=settings.problem)
    found = [] if instances is None else built_in_instances(instances, finder)
    if not found:
        raise InputError("give instances: files, names or swarmtune.Objective")
    held_out = None if unseen is None else built_in_instances(unseen, finder)
    training, held_out = split(
        found, held_out, settings.best_known, strict=True, seed=settings.seed
    )
    return built_in_scenarios(settings, training, held_out)


def built_in_instances(given: Any, finder: Finder) -> list[Instance]:
    """Return the instances for a built-in solver: files and names, or objective functions."""
    if isinstance(given, Groups):
        return grouped(given, partial(built_in_instances, finder=finder))
    named = named_items(given)
    if all(isinstance(each, str | os.PathLike) for _, each in named):
        return finder.find_all(os.fspath(each) for _, each in named)
    objectives = given if isinstance(given, Mapping) else [each for _, each in named]
    found = zip(objective_instances(objectives), named, strict=True)
    return [_placed(instance, each) for instance, (_, each) in found]


def named_items(given: Any) -> list[tuple[str, Any]]:
    """Return (name, item) for a dictionary, a list or a single item. Only the first has names."""
    if isinstance(given, Groups):
        return [item for own in given.values() for item in named_items(own)]
    if isinstance(given, Mapping):
        return [(str(name), each) for name, each in given.items()]
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return [("", each) for each in given]
    return [("", given)]


def _placed(instance: ObjectiveInstance, objective: Objective) -> Instance:
    """Note the file and the variable that hold an objective, so that a replay can find it."""
    home = home_of(objective.function, lambda held: held is objective or _lists(held, objective))
    if not home:
        return instance
    module, variable = home
    return replace(instance, path=Path(str(module.__file__)), variable=variable)


def _lists(held: Any, objective: Objective) -> bool:
    items = list(held.values()) if isinstance(held, dict) else held
    is_list = isinstance(items, list | tuple) and all(isinstance(each, Objective) for each in items)
    return is_list and objective in items


def name_of(function: Any) -> str:
    """Return the name of a function, a `partial` or a callable object."""
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")[:100]
