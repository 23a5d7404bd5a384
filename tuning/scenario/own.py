"""Makes the scenarios for users' own solvers."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.instances.own.refusals import check_refusals
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.scenario.fidelity import at_full_value, with_cheap_instances, with_full_values
from swarmtune.tuning.scenario.inputs.spaces.declared import with_space_file
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import CHEAP_INSTANCES, Settings
from swarmtune.tuning.scenario.splitting import check_test_size, split
from swarmtune.tuning.space.declaring import defaults_of, own_space
from swarmtune.tuning.space.reading import values_in
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.kinds import Declared
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import Document

_FOR_BUILT_IN = ("evaluations", "space", "problem")


class Baseline(NamedTuple):
    """The configuration that a study has to beat."""

    values: Values
    name: str  # What a sentence calls it.
    declared: Values | None = None  # Every default, also of a parameter that is inactive there.


def declared_scenarios(
    settings: Settings, document: Document, instances: list[str] | None
) -> list[Scenario]:
    """Return the scenarios of the solvers that a study file declares.

    Args:
        settings: The study file's settings.
        document: The study file, where its paths start.
        instances: Any from the command line, which replace those of the file.
    """
    for key, names in (("solvers", settings.solvers), ("parameters", settings.parameters)):
        for name in names:
            if name not in settings.solver:
                raise document.error((key, name), unknown("solver", name, settings.solver))
    declared = {name: Declared.of(name, table, document) for name, table in settings.solver.items()}
    chosen = [declared[name] for name in dict.fromkeys(settings.solvers or settings.solver)]
    has_instances = bool(instances or settings.instances)
    solvers = [_with_space(each, settings, has_instances, document) for each in chosen]
    targets = [target for target, _, _ in solvers]
    if len({target.traits.sign for target in targets}) > 1:
        raise document.error(("maximise",), "a study's solvers must all maximise, or all minimise")
    training, unseen = _instances(chosen, targets[0].traits.sign, settings, document, instances)
    with document.at("tune_for"):
        settings.objective.check(targets, training + unseen)
    scenarios = [
        own_scenario(settings, target, space, baseline, training, unseen, document)
        for target, space, baseline in solvers
    ]
    if not (items := settings.fidelity.get(CHEAP_INSTANCES)):
        return scenarios
    reads, sign = [solver.spec.reads for solver in chosen], targets[0].traits.sign
    with document.at("fidelity"):
        cheap = find_own(items, document.folder, document.folder.resolve(), sign, reads)
        for solver in chosen:
            check_refusals(cheap, solver.spec.refuses)
        return [with_cheap_instances(each, cheap) for each in scenarios]


def declared_targets(settings: Settings, document: Document) -> list[Target]:
    """Return the solvers that a study file declares, without looking for its instances."""
    declared = [Declared.of(name, table, document) for name, table in settings.solver.items()]
    # Where the file lists no instances, the command line may give them.
    with contextlib.suppress(InputError):
        return [_with_space(each, settings, True, document)[0] for each in declared]
    return [_with_space(each, settings, False, document)[0] for each in declared]


def _with_space(
    solver: Declared, settings: Settings, has_instances: bool, document: Document
) -> tuple[Target, Space, Baseline]:
    """Read a declared solver's parameters, and fit its target to them."""
    parameters = settings.parameters.get(solver.name, {})
    full = settings.rungs[-1]
    if isinstance(parameters, str):
        target, space, defaults = with_space_file(solver, parameters, full, has_instances, document)
    else:
        space, declarations = own_space(
            solver.name, with_full_values(settings, parameters), document
        )
        target = solver.target(declarations, has_instances, document)
        defaults = defaults_of(space, declarations)
    with document.at("parameters", solver.name):
        space, defaults = at_full_value(settings, space, defaults)
        return target, space, baseline_of(space, defaults)


def _instances(
    solvers: list[Declared],
    sign: int,
    settings: Settings,
    document: Document,
    instead: list[str] | None,
) -> tuple[list[Instance], list[Instance]]:
    """Find the study file's instances, or those given `instead`, and split them."""
    folder = document.folder.resolve()
    reads = [solver.spec.reads for solver in solvers]
    unseen = None
    if instead:
        found = find_own(instead, Path(), folder, sign, reads)
    else:
        with document.at("instances"):
            found = find_own(settings.instances, document.folder, folder, sign, reads)
        with document.at("unseen"):
            unseen = settings.unseen and find_own(
                settings.unseen, document.folder, folder, sign, reads
            )
    for solver in solvers:
        check_refusals(found + (unseen or []), solver.spec.refuses)
    found = found or [no_instance(folder, sign)]
    with document.at():
        return split(found, unseen, settings.best_known, strict=not instead, seed=settings.seed)


def no_instance(folder: Path, sign: int) -> Instance:
    """Return the placeholder instance of a solver that takes none."""
    return instance_of(Given(), folder, sign, name="(none)")


def baseline_of(space: Space, defaults: Values) -> Baseline:
    """Return the defaults as a baseline, with a value chosen wherever one is missing."""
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
    if lacking:
        return Baseline(values, f"{DEFAULTS} (with one chosen for {', '.join(lacking)})", defaults)
    return Baseline(values, DEFAULTS, defaults)


def given_defaults(space: Space, given: Mapping[str, Any]) -> Values:
    """Return the `defaults` of a call of `tune`, each in its parameter's own type."""
    try:
        return values_in(space, given)
    except InputError as error:
        raise InputError(f"defaults: {error}") from None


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
    for key in _FOR_BUILT_IN:
        if key in settings.model_fields_set:
            complaint = f"{key} is for the built-in solvers, and not for {target.name}"
            raise document.error((key,), complaint)
    objective = settings.objective
    with document.at("tune_for"):
        objective.check([target], training + unseen)
    if not (objective.is_repeatable and target.traits.is_deterministic):
        check_test_size(settings.test_runs, training, unseen)
    # A user's runs may be dear, so the ablation is off, unless asked.
    is_asked = settings.ablation and "ablation" in settings.model_fields_set
    declared = baseline.declared or {}
    return Scenario(
        settings=settings.model_copy(update={"ablation": is_asked}),
        target=target,
        space=space,
        default=baseline.values,
        budget=Budget(),
        training=training,
        unseen=unseen,
        baseline=baseline.name,
        dormant={name: value for name, value in declared.items() if name not in baseline.values},
        starts=starts,
        shuffled=shuffled,
    )
