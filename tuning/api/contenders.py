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
from swarmtune.tuning.ledger.export import Export, solver_folder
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
from swarmtune.tuning.space.from_python import declarations_of, plain
from swarmtune.tuning.space.reading import value_like, values_in
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.replay import replayer_for, replayer_of
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.durations import seconds_in
from swarmtune.tuning.text.formatting import assignments
from swarmtune.tuning.text.paths import counting_order

Edits = Mapping[str, Any]


@dataclass(frozen=True)
class ContenderReader:
    instances: Any  # As the user gave them, or None.
    confirm: Callable[[list[str]], None]  # Is shown what an export would run, and may refuse.
    problem: str | None = None
    timeout: Any = None  # For the own solvers of study files and exports.
    data_dirs: Sequence[Path] = ()
    download: bool = False

    def named(self, item: str, edits: Edits) -> list[Contender]:
        """A study file stands for each of its solvers, with its defaults."""
        if item.lower() == STRONGEST:  # Its study's terms would suit no other contender.
            return [
                replace(side, stated={}, rejected=None)
                for side in self.named(self._strongest(), edits)
            ]
        path = typed_path(item)
        if item.lower().partition(":")[0] in SOLVERS or path.suffix.lower() == ".json":
            source = export_path(item) if _is_export(item) else None
            side = self._exported(item, source) if source else self.configured(load(item), item)
            return [edited(side, edits)]
        if tuner_of(path):
            if self.timeout is not None:
                raise InputError(f"{item} has its own time limit, which a timeout cannot replace")
            scenario, workers = read_scenario(path, {}, self._texts(), {})
            return [replace(_planned(scenario, path, edits), workers=workers)]
        if not is_study(item):
            if path.suffix or path.parts[1:] or os.path.isdir(path):  # noqa: PTH112
                raise InputError(f"there is no export, study file or scenario {item}")
            raise InputError(unknown("solver", item, SOLVERS))
        settings, document = read_settings(item)
        if settings.solver:
            settings = overridden(settings, self.timeout, [])
        else:
            settings.trade_off = None
            if not all(isinstance(each, str) for each in self._texts() or ()):
                raise InputError(f"the instances for {item} must be files or names")
        scenarios = make_scenarios(
            settings, self._finder(settings.problem), document, self._texts()
        )
        return [_planned(scenario, path, edits) for scenario in scenarios]

    def configured(self, configuration: LoadedConfiguration, name: str = "") -> Contender:
        target = BuiltIn(configuration.built_in().name, Path.cwd())
        return Contender(
            [name or target.name], target, configuration.parameters, self.given(target)
        )

    def function(
        self, function: Callable[..., Any], values: Edits, keys: dict[str, Any]
    ) -> Contender:
        """`keys` are those of a solver of one's own."""
        wishes, choices = declarations_of(
            {name: {"values": [value]} for name, value in values.items()}
        )
        name = name_of(function)
        settings = Settings(parameters={name: wishes})
        scenario = function_scenario(function, choices, name, keys, settings, self.instances, [])
        names = [name, f"{name} {assignments(scenario.default)}".strip()]
        return Contender(names, scenario.target, scenario.default, lambda: scenario.instances)

    def tuned(self, scenario: Scenario, outcome: SearchOutcome) -> Contender:
        """What a study of this process recommends."""
        target, name = scenario.target, f"tuned {scenario.label}"

        def instances() -> list[Instance]:
            if self.instances is None or isinstance(target, BuiltIn):
                return self.given(target, lambda: scenario.instances)()
            return object_instances(named_items(self.instances), "instance", target)

        return Contender(
            [name, f"{name} ({scenario.settings.name})"],
            *(target, outcome.recommended.parameters, instances),
            stated=_stated(scenario.settings),
            trained_on=outcome.study.trained_on
            if outcome.verdict.word == "better"
            else TrainedOn(),
            rejected=None
            if outcome.verdict.word == "better"
            else outcome.record.challenger.parameters,
        )

    def _strongest(self) -> str:
        if self.instances is None:
            raise InputError(f"which solver is {STRONGEST} depends on the instances, so give some")
        return strongest_for(built_in_instances(self.instances, self._finder())[0].data.problem)[0]

    def _exported(self, item: str, path: Path) -> Contender:
        export = read_export(path)
        export = replayer_for(export).redirected(export, None)
        if export.own is not None and self.timeout is not None:
            export.own |= {"timeout": seconds_in(self.timeout, "timeout")}
        replayer = replayer_for(export, solver_folder(path))
        if preview := replayer.preview(export):
            self.confirm([f"To compare {item}, its code must run, as in a replay.", *preview])
        target, changes = replayer.refreshed()
        for change in changes:
            log.warning(f"{item} runs with the code as it is now: the {change}")
        stated = settings_of_export(export)
        stated |= {"evaluations": export.evaluations} if export.evaluations else {}
        whole = path.resolve()
        names = [path.name, f"{export.study}/{path.name}", f"{whole.parent.name}/{path.name}", item]
        return Contender(
            names if os.path.exists(typed_path(item)) else [item],  # noqa: PTH110
            target,
            export.parameters,
            self.given(target, lambda: self._tested(target, export)),
            stated,
            _trained_on(export, whole) if export.verdict == "better" else TrainedOn(),
            rejected=None if export.verdict == "better" else export.candidate,
        )

    def _tested(self, target: Target, export: Export) -> list[Instance]:
        found = replayer_of(target).instances(export, list(self.data_dirs), self.download)
        return [
            replace(instance, name=each.name, best_known=each.best_known(instance.data.sign))
            if instance.fingerprint == each.fingerprint
            else instance
            for instance, each in zip(found, export.instances, strict=True)
        ]

    def given(
        self, target: Target, otherwise: Callable[[], list[Instance]] = list
    ) -> Callable[[], list[Instance]]:
        if self.instances is None:
            return otherwise
        if isinstance(target, BuiltIn):
            return lambda: built_in_instances(self.instances, self._finder())
        return lambda: find_own(self._texts() or [], Path(), target.folder, target.traits.sign)

    def _finder(self, problem: str | None = None) -> Finder:
        return Finder(self.data_dirs, self.download, self.problem or problem)

    def _texts(self) -> list[Any] | None:
        given = self.instances
        return None if given is None else [plain(each) for _, each in named_items(given)]


def edited(side: Contender, edits: Edits) -> Contender:
    """Where no space says what its parameters may be."""
    values = side.parameters
    if isinstance(side.target, BuiltIn):
        return _with(side, side.target.solver.configure({**values, **edits}), edits)
    for name in edits.keys() - values.keys():
        raise InputError(unknown("parameter", name, values))
    read = {name: value_like(name, values[name], each) for name, each in edits.items()}
    return _with(side, values | read, edits)


def _with(side: Contender, parameters: Values, edits: Edits) -> Contender:
    told = assignments({name: parameters[name] for name in edits})
    return replace(side, parameters=parameters, edits=told)


def _planned(scenario: Scenario, path: Path, edits: Edits) -> Contender:
    name, stated = scenario.target.name, _stated(scenario.settings)
    names = [name, study_name(path), path.resolve().parent.name, f"{path}:{name}"]
    instances = sorted(scenario.instances, key=lambda instance: counting_order(Path(instance.name)))
    side = Contender(
        names,
        scenario.target,
        scenario.default,
        lambda: instances,
        stated,
        fallback=scenario.fallback,
    )
    if isinstance(scenario.target, BuiltIn) or not edits:
        return edited(side, edits)
    fixed = {
        name
        for name in edits.keys() & scenario.default.keys()
        if name not in scenario.space.distributions
    }
    read = values_in(scenario.space, {name: edits[name] for name in edits if name not in fixed})
    if not (values := scenario.edited(scenario.default, read)):
        raise InputError(f"{assignments(read)} is a forbidden combination")
    for name in (name for name in read if values.get(name) != read[name]):
        raise InputError(f"the other values leave {name} inactive, or bound it more narrowly")
    values |= {name: value_like(name, scenario.default[name], edits[name]) for name in fixed}
    return _with(side, values, edits)


def _stated(settings: Settings) -> dict[str, Any]:
    keys = set(STATED) - (set() if settings.counts_runs else {"max_runs"})
    stated = settings.model_dump(include=keys, exclude_unset=True, exclude_none=True)
    return stated | {"tune_for": settings.tune_for}


def _is_export(item: str) -> bool:
    name, _, setting = item.lower().partition(":")
    return name not in SOLVERS or bool(setting and setting not in SOLVERS[name].settings)


def _trained_on(export: Export, path: Path) -> TrainedOn:
    """An earlier release's export has only the instances of its test. Its ledger has them all."""
    with contextlib.suppress(InputError, RunError):
        place = place_of(str(path), path.parent)
        if place and place.attempt in (ledger := read_ledger(place.folder)).finished():
            return ledger.study(str(place.attempt)).trained_on
    return TrainedOn.of(export.instances) | TrainedOn(marks=export.trained_on)
