"""Reads what a user names for a comparison: a solver, an export, a set-up or a function."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, RunError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.api.configuration import (
    STRONGEST,
    LoadedConfiguration,
    export_path,
    load,
    strongest_for,
)
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.ledger.contents import place_of, read_ledger
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.objectives import settings_of_export
from swarmtune.tuning.scenario.contenders import STATED, Contender
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.scenario.inputs.other_tuners import read_scenario, tuner_of
from swarmtune.tuning.scenario.inputs.overrides import overridden
from swarmtune.tuning.scenario.inputs.python_call import (
    built_in_instances,
    function_scenario,
    name_of,
    named_items,
    object_instances,
)
from swarmtune.tuning.scenario.inputs.study_file import (
    is_study,
    make_scenarios,
    read_settings,
    study_name,
)
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.from_python import declarations_of
from swarmtune.tuning.space.reading import value_like, values_in
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.replay import code_folder, replayer_for, replayer_of
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.durations import seconds_in
from swarmtune.tuning.text.formatting import assignments
from swarmtune.tuning.text.labels import plain
from swarmtune.tuning.text.paths import counting_order

Edits = Mapping[str, Any]


@dataclass(frozen=True)
class ContenderReader:
    """Makes contenders, on the terms that a user has given the comparison.

    Args:
        instances: The instances as the user gave them, or None for each contender's own.
        confirm: Is shown what an export would run, and raises to refuse it.
        problem: The problem to read instance files as.
        timeout: A new time limit for the own solvers of study files and exports.
        data_dirs: Further folders in which to look for instances.
        download: Fetch missing public instances.
    """

    instances: Any
    confirm: Callable[[list[str]], None]
    problem: str | None = None
    timeout: Any = None
    data_dirs: Sequence[Path] = ()
    download: bool = False

    def named(self, item: str, edits: Edits) -> list[Contender]:
        """Return the contenders that a name or a path stands for, with these values changed.

        A study file stands for each of its solvers, with its defaults.
        """
        if item.lower() == STRONGEST:  # Its study's terms would suit no other contender.
            return [
                replace(contender, stated={}, rejected=None)
                for contender in self.named(self._strongest(), edits)
            ]
        path = typed_path(item)
        if item.lower().partition(":")[0] in SOLVERS or path.suffix.lower() == ".json":
            source = export_path(item) if _is_export(item) else None
            if source:
                return [edited(self._exported(item, source), edits)]
            return [edited(self.configured(load(item), item), edits)]
        if tuner_of(path):
            if self.timeout is not None:
                raise InputError(f"{item} has its own time limit, which a timeout cannot replace")
            scenario, workers = read_scenario(path, {}, self._texts(), {})
            return [replace(_from_scenario(scenario, path, edits), workers=workers)]
        if not is_study(item):
            if path.suffix or len(path.parts) > 1 or os.path.isdir(path):  # noqa: PTH112
                raise InputError(f"there is no export, study file or scenario {item}")
            raise InputError(unknown("solver", item, SOLVERS))
        return [_from_scenario(scenario, path, edits) for scenario in self._study_scenarios(item)]

    def _study_scenarios(self, item: str) -> list[Scenario]:
        settings, document = read_settings(item)
        if settings.solver:
            settings = overridden(settings, self.timeout, [])
        else:
            settings.trade_off = None
            if not all(isinstance(each, str) for each in self._texts() or ()):
                raise InputError(f"the instances for {item} must be files or names")
        return make_scenarios(settings, self._finder(settings.problem), document, self._texts())

    def configured(self, configuration: LoadedConfiguration, name: str = "") -> Contender:
        """Return the contender for a built-in solver's configuration."""
        target = BuiltIn(configuration.built_in().name, Path.cwd())
        return Contender(
            [name or target.name], target, configuration.parameters, self.given(target)
        )

    def function(
        self, function: Callable[..., Any], values: Edits, keys: dict[str, Any]
    ) -> Contender:
        """Return the contender for a function with these values. `keys` are as in [solver.NAME]."""
        fixed = {name: {"values": [value]} for name, value in values.items()}
        table, choices = declarations_of(fixed)
        name = name_of(function)
        settings = Settings(parameters={name: table})
        scenario = function_scenario(function, choices, name, keys, settings, self.instances, [])
        names = [name, f"{name} {assignments(scenario.default)}".strip()]
        return Contender(names, scenario.target, scenario.default, lambda: scenario.instances)

    def tuned(self, scenario: Scenario, outcome: SearchOutcome) -> Contender:
        """Return the contender for what a study of this process recommends."""
        target, name = scenario.target, f"tuned {scenario.label}"

        def instances() -> list[Instance]:
            if self.instances is None or isinstance(target, BuiltIn):
                return self.given(target, lambda: scenario.instances)()
            return object_instances(named_items(self.instances), "instance", target)

        contender = Contender(
            names=[name, f"{name} ({scenario.settings.name})"],
            target=target,
            parameters=outcome.recommended.parameters,
            instances=instances,
            stated=_stated(scenario.settings),
        )
        if outcome.takes_candidate:
            return replace(contender, trained_on=outcome.study.trained_on)
        return replace(contender, rejected=outcome.record.challenger.parameters)

    def _strongest(self) -> str:
        if self.instances is None:
            raise InputError(f"which solver is {STRONGEST} depends on the instances, so give some")
        return strongest_for(built_in_instances(self.instances, self._finder())[0].data.problem)[0]

    def _exported(self, item: str, path: Path) -> Contender:
        export = read_export(path)
        if export.has_several:
            log.warning(f"of the configurations in {item}, only the best single one is compared")
        export.portfolio = None
        export = replayer_for(export).redirected(export, None)
        if export.own is not None and self.timeout is not None:
            export.own |= {"timeout": seconds_in(self.timeout, "timeout")}
        replayer = replayer_for(export, code_folder(export, path))
        preview = replayer.preview(export)
        if preview:
            self.confirm([f"To compare {item}, its code must run.", *preview])
        target, changes = replayer.refreshed()
        for change in changes:
            log.warning(f"{item} runs with the code as it is now: the {change}")
        stated = settings_of_export(export)
        if export.evaluations:
            stated["evaluations"] = export.evaluations
        if export.constraints:
            stated["constraints"] = [each.text for each in export.constraints]
        whole = path.resolve()
        names = [path.name, f"{export.study}/{path.name}", f"{whole.parent.name}/{path.name}", item]
        if not os.path.exists(typed_path(item)):  # noqa: PTH110
            names = [item]  # A shipped export, such as dpso_ls:tuned.
        contender = Contender(
            names=names,
            target=target,
            parameters=export.parameters,
            instances=self.given(target, lambda: self._tested(target, export)),
            stated=stated,
        )
        if export.holds_candidate:
            return replace(contender, trained_on=_trained_on(export, whole))
        return replace(contender, rejected=export.candidate)

    def _tested(self, target: Target, export: Export) -> list[Instance]:
        """Find an export's instances. Unchanged ones keep their names and best-known values."""
        found = replayer_of(target).instances(export, list(self.data_dirs), self.download)
        instances = []
        for instance, tested in zip(found, export.instances, strict=True):
            if instance.fingerprint == tested.fingerprint:
                best_known = tested.best_known(instance.data.sign)
                instances.append(replace(instance, name=tested.name, best_known=best_known))
            else:
                instances.append(instance)
        return instances

    def given(
        self, target: Target, otherwise: Callable[[], list[Instance]] = list
    ) -> Callable[[], list[Instance]]:
        """Return a function that finds the user's instances for a target, or else `otherwise`."""
        if self.instances is None:
            return otherwise
        if isinstance(target, BuiltIn):
            return lambda: built_in_instances(self.instances, self._finder())
        return lambda: find_own(self._texts() or [], Path(), target.folder, target.traits.sign)

    def _finder(self, problem: str | None = None) -> Finder:
        return Finder(self.data_dirs, self.download, self.problem or problem)

    def _texts(self) -> list[Any] | None:
        given = self.instances
        if given is None:
            return None
        return [plain(each) for _, each in named_items(given)]


def edited(contender: Contender, edits: Edits) -> Contender:
    """Return a contender with some values changed, where no space says what they may be."""
    values = contender.parameters
    if isinstance(contender.target, BuiltIn):
        return _with_edits(contender, contender.target.solver.configure({**values, **edits}), edits)
    for name in edits:
        if name not in values:
            raise InputError(unknown("parameter", name, values))
    read = {name: value_like(name, values[name], each) for name, each in edits.items()}
    return _with_edits(contender, values | read, edits)


def _with_edits(contender: Contender, parameters: Values, edits: Edits) -> Contender:
    told = assignments({name: parameters[name] for name in edits})
    return replace(contender, parameters=parameters, edits=told)


def _from_scenario(scenario: Scenario, path: Path, edits: Edits) -> Contender:
    """Return the contender for a set-up's defaults, with edits that its space must allow."""
    name, stated = scenario.target.name, _stated(scenario.settings)
    names = [name, study_name(path), path.resolve().parent.name, f"{path}:{name}"]
    instances = sorted(scenario.instances, key=lambda instance: counting_order(Path(instance.name)))
    contender = Contender(
        names,
        scenario.target,
        scenario.default,
        lambda: instances,
        stated,
        fallback=scenario.fallback,
    )
    if isinstance(scenario.target, BuiltIn) or not edits:
        return edited(contender, edits)
    fixed = {
        name
        for name in edits.keys() & scenario.default.keys()
        if name not in scenario.space.distributions
    }
    read = values_in(scenario.space, {name: edits[name] for name in edits if name not in fixed})
    values = scenario.edited(scenario.default, read)
    if not values:
        raise InputError(f"{assignments(read)} is a forbidden combination")
    for name, value in read.items():
        if values.get(name) != value:
            raise InputError(f"the other values leave {name} inactive, or bound it more narrowly")
    values |= {name: value_like(name, scenario.default[name], edits[name]) for name in fixed}
    return _with_edits(contender, values, edits)


def _stated(settings: Settings) -> dict[str, Any]:
    """Return the settings that a contender's set-up brings to the comparison."""
    keys = set(STATED)
    if not settings.counts_runs:
        keys.remove("max_runs")
    stated = settings.model_dump(include=keys, exclude_unset=True, exclude_none=True)
    return stated | {"tune_for": settings.tune_for}


def _is_export(item: str) -> bool:
    name, _, setting = item.lower().partition(":")
    return name not in SOLVERS or bool(setting and setting not in SOLVERS[name].settings)


def _trained_on(export: Export, path: Path) -> TrainedOn:
    """Return the instances that an export's search has met.

    Its ledger is asked first, since an earlier release's export lists only those of its test.
    """
    with contextlib.suppress(InputError, RunError):
        place = place_of(str(path), path.parent)
        if place:
            ledger = read_ledger(place.folder)
            if place.attempt in ledger.finished():
                return ledger.study(str(place.attempt)).trained_on
    return TrainedOn.of(export.instances) | TrainedOn(marks=export.trained_on)
