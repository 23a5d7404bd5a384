"""Makes the scenarios for users' own solvers."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.instances.own.refusals import check_refusals
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.scenario.inputs.spaces.declared import with_space_file
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import check_test_size, split
from swarmtune.tuning.space.declaring import defaults_of, own_space
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.kinds import Declared
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE, Document

_FOR_BUILT_IN = ("evaluations", "space", "problem", "trade_off")


def declared_scenarios(
    settings: Settings, document: Document, instances: list[str] | None
) -> list[Scenario]:
    """Return the scenarios of the solvers that a study file declares."""
    for key, names in (("solvers", settings.solvers), ("parameters", settings.parameters)):
        for name in set(names) - settings.solver.keys():
            raise document.error((key, name), unknown("solver", name, settings.solver))
    declared = {name: Declared.of(name, table, document) for name, table in settings.solver.items()}
    has_instances, chosen = bool(instances or settings.instances), []
    for name in dict.fromkeys(settings.solvers or settings.solver):
        if isinstance(wishes := settings.parameters.get(name, {}), str):
            target, space, defaults = with_space_file(
                declared[name], wishes, has_instances, document
            )
        else:
            space, declarations = own_space(name, wishes, document)
            target = declared[name].target(declarations, has_instances, document)
            defaults = defaults_of(space, declarations)
        with document.at("parameters", name):
            chosen.append((target, space, baseline_of(space, defaults)))
    if len(signs := {target.traits.sign for target, *_ in chosen}) > 1:
        raise document.error(("maximise",), "a study's solvers must all maximise, or all minimise")
    folder, sign = document.folder.resolve(), signs.pop()
    reads = [declared[target.name].spec.reads for target, *_ in chosen]
    with (NO_FILE if instances else document).at("instances"):
        base = Path() if instances else document.folder
        cases = find_own(instances or settings.instances, base, folder, sign, reads)
    with document.at("unseen"):
        unseen = None if instances else settings.unseen
        unseen = unseen and find_own(unseen, document.folder, folder, sign, reads)
    for target, *_ in chosen:
        check_refusals(cases + (unseen or []), declared[target.name].spec.refuses)
    cases = cases or [no_instance(folder, sign)]
    with document.at():
        training, unseen = split(cases, unseen, settings.best_known, not instances, settings.seed)
    with document.at("tune_for"):
        settings.objective.check([target for target, *_ in chosen], training + unseen)
    return [own_scenario(settings, *each, training, unseen, document) for each in chosen]


def no_instance(folder: Path, sign: int) -> Instance:
    return instance_of(Given(), folder, sign, name="(none)")


class Baseline(NamedTuple):
    values: Values  # The configuration to beat.
    name: str
    declared: Values | None = None  # Every default, also of a parameter that is inactive there.


def baseline_of(space: Space, defaults: Values) -> Baseline:
    values = space.nearest(defaults)
    if values is None and defaults:
        raise InputError("the defaults are a forbidden combination")
    if values is None:
        return Baseline(next(space.samples()), "a random allowed configuration")
    for name in values.keys() & defaults.keys():
        if values[name] != defaults[name]:
            raise InputError(f"the default of {name} lies outside the bounds that the others set")
    lacking = [name for name in values if name in space.distributions and name not in defaults]
    if lacking and not defaults:
        return Baseline(values, "the middle of its ranges")
    chosen = f" (with one chosen for {', '.join(lacking)})" if lacking else ""
    return Baseline(values, DEFAULTS + chosen, defaults)


def own_scenario(
    settings: Settings,
    target: Target,
    space: Space,
    baseline: Baseline,
    training: list[Instance],
    unseen: list[Instance],
    document: Document,
    starts: Sequence[Values] = (),
    shuffled: bool = True,
) -> Scenario:
    """Return the scenario of a user's solver, whichever kind of set-up it has come from."""
    for key in settings.model_fields_set.intersection(_FOR_BUILT_IN):
        raise document.error(
            (key,), f"{key} is for the built-in solvers, and not for {target.name}"
        )
    objective = settings.objective
    with document.at("tune_for"):
        objective.check([target], training + unseen)
    if not (objective.is_repeatable and target.traits.is_deterministic):
        check_test_size(settings.test_runs, training, unseen)
    # A user's runs may be dear, so the ablation is off, unless asked.
    is_asked = settings.ablation and "ablation" in settings.model_fields_set
    return Scenario(
        settings.model_copy(update={"ablation": is_asked}),
        *(target, space, baseline.values, Budget(), training, unseen),
        baseline=baseline.name,
        dormant={
            name: each
            for name, each in (baseline.declared or {}).items()
            if name not in baseline.values
        },
        starts=starts,
        shuffled=shuffled,
    )
