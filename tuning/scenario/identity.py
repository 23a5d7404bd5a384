"""What tells one attempt at a study from another, and what a test's seeds come from.

All that goes into a fingerprint here is spelled out, as in `ledger/keys.py`.
"""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

from swarmtune.tuning.ledger.keys import best_known_key, budget_key
from swarmtune.tuning.ledger.records import InstanceRecord, StudyRecord
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.space.dimension import Dimension, Stepped
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.target import versioned_code
from swarmtune.tuning.text.fingerprints import fingerprint

# Another version of one of these may propose other trials, which must not join the old ones.
TUNER = ("swarmtune", "optuna", "numpy", "scipy")
_ALWAYS = {"space", "max_runs", "test_runs", "seed", "batch_size", "sampler", "trade_off"}
# These count only where they are set, so that adding a key to the study file changes no seed.
_WHERE_SET = {
    *("aggregate", "constraints", "max_time", "max_cpu_time"),
    *("features", "fidelity", "n_trials", "portfolio", "simplify", "tune_for"),
}


def deciding_settings(scenario: Scenario) -> dict[str, Any]:
    """Return the settings that can change a result, under the keys of a study file."""
    settings = scenario.settings
    always = settings.model_dump(include={*_ALWAYS, *scenario.objective.setting_keys})
    return always | settings.model_dump(include=_WHERE_SET, exclude_defaults=True)


def definition_of(scenario: Scenario) -> str:
    """Return a fingerprint that changes with anything that could change a result."""
    definition = _fingerprint(scenario, versioned_code(scenario.target, scenario.instances[0]))
    code = scenario.objective.code
    return fingerprint(definition, code) if code else definition


def probes_key(scenario: Scenario) -> str:
    """Return a fingerprint of all that decides which parameters an objective asks for."""
    code = versioned_code(scenario.target, scenario.instances[0])
    return fingerprint(code, sorted(each.fingerprint for each in scenario.instances))


def seed_origin_of(scenario: Scenario) -> str:
    """Return what the seeds of the test and the ablation come from.

    A built-in solver's results never change, so an edit of our code leaves its seeds as they are.
    """
    first = scenario.instances[0]
    if scenario.target.traits.is_published:
        return _fingerprint(scenario, first.data.problem)
    return _fingerprint(scenario, scenario.target.code(first))


def _fingerprint(scenario: Scenario, code: str) -> str:
    instances = [
        [(instance.fingerprint, best_known_key(instance.best_known)) for instance in own]
        for own in (scenario.training, scenario.unseen)
    ]
    search = space_key(scenario.space), scenario.default, list(scenario.starts), scenario.shuffled
    budget = budget_key(scenario.budget), scenario.percent
    rules = deciding_settings(scenario)
    if scenario.cheap_instances:
        rules["cheap_instances"] = [each.fingerprint for each in scenario.cheap_instances]
    if scenario.portfolio_kind:
        rules["kinds"] = [(each.group, each.features.values) for each in scenario.instances]
    if scenario.stop:
        rules["stop"] = scenario.stop
    if scenario.source:
        rules["warm_start"] = scenario.source.attempt
    found = fingerprint(scenario.target.name, code, search, budget, instances, rules)
    return fingerprint(found, scenario.name, scenario.baseline) if scenario.name else found


def space_key(space: Space) -> str:
    dimensions = ", ".join(map(dimension_key, space.dimensions))
    rules = ", ".join(rule.text for rule in space.forbidden)
    forbidden = "()" if space.forbidden == () else f"[{rules}]"
    return f"Space(dimensions=[{dimensions}], forbidden={forbidden}, base={space.base!r})"


def dimension_key(dimension: Dimension) -> str:
    parts = {
        "name": dimension.name,
        "kind": dimension.kind,
        "low": dimension.low,
        "high": dimension.high,
        "log": dimension.log,
        "values": dimension.values,
        "when": dimension.when,
        "digits": dimension.digits,
        "limits": dimension.limits,
    }
    kind = "Dimension"
    if isinstance(dimension, Stepped):
        kind, parts["step"] = "Stepped", dimension.step
    texts = (
        f"{key}={part.text if isinstance(part, Expression) else repr(part)}"
        for key, part in parts.items()
    )
    return f"{kind}({', '.join(texts)})"


def open_record(scenarios: Sequence[Scenario]) -> StudyRecord:
    """Return a study's record, before it has results."""
    first, versions = scenarios[0], library_versions()
    instances = [
        InstanceRecord.to_store(instance, unseen, first.target.folder)
        for own, unseen in ((first.training, False), (first.unseen, True))
        for instance in own
    ]
    definitions = sorted(map(definition_of, scenarios))
    tuner = [versions[library] for library in TUNER]
    attempt = fingerprint(first.settings.name, definitions, tuner, first.settings.ablation)
    settings = deciding_settings(first)
    runs = sum(each.settings.max_runs for each in scenarios if each.title == first.title)
    settings["max_runs"] = runs if first.settings.counts_runs else None
    if not first.target.traits.is_published:
        settings["space"] = None
    return StudyRecord(
        name=first.settings.name,
        fingerprint=attempt[:10],
        settings=settings,
        versions=versions,
        instances=instances,
        cheap_instances=[*map(InstanceRecord.of, first.cheap_instances)],
        is_stopped=bool(first.stop),
    )


def library_versions() -> dict[str, str]:
    return {"python": python_version()} | {
        library: _version_of(library)
        for library in ("swarmtune", "numba", "numpy", "scipy", "optuna")
    }


@cache
def _version_of(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "not installed"
