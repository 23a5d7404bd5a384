"""Makes the scenarios for users' own solvers."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.scenario.fidelity import at_full_value, with_cheap_instances, with_full_values
from swarmtune.tuning.scenario.inputs.spaces.declared import with_space_file
from swarmtune.tuning.scenario.portfolios import Listing
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import CHEAP_INSTANCES, Settings
from swarmtune.tuning.scenario.splitting import check_test_size, split
from swarmtune.tuning.space.declaring import defaults_of, own_space
from swarmtune.tuning.space.reading import values_in
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.kinds import Declared, for_one_instance
from swarmtune.tuning.targets.own.instances import instances_for, with_solutions
from swarmtune.tuning.targets.own.spec import Spec
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE, Document
from swarmtune.tuning.text.formatting import joined
from swarmtune.tuning.text.paths import relative

_FOR_BUILT_IN = ("evaluations", "space", "problem")


class Baseline(NamedTuple):
    """The configuration that a study has to beat."""

    values: Values
    name: str  # What a sentence calls it.
    declared: Values | None = None  # Every default, also of a parameter that is inactive there.


def declared_scenarios(settings: Settings, document: Document, listing: Listing) -> list[Scenario]:
    """Return the scenarios of the solvers that a study file declares.

    Args:
        settings: The study file's settings.
        document: The study file, where its paths start.
        listing: Its instances, or those of the command line.
    """
    for key, names in (("solvers", settings.solvers), ("parameters", settings.parameters)):
        for name in names:
            if name not in settings.solver:
                raise document.error((key, name), unknown("solver", name, settings.solver))
    declared = {name: Declared.of(name, table, document) for name, table in settings.solver.items()}
    chosen = [declared[name] for name in dict.fromkeys(settings.solvers or settings.solver)]
    base, items = Path() if listing.is_from_flags else document.folder, listing.every
    has_instances = bool(items)
    builders = list(dict.fromkeys(filter(_names_function, items)))
    if builders and any(each.spec.reads for each in chosen):
        with (NO_FILE if listing.is_from_flags else document).at(listing.key):
            chosen = [each.with_builder(_only(builders, base, document)) for each in chosen]
        listing = listing.without(builders)
    solvers = [_with_space(each, settings, has_instances, document) for each in chosen]
    targets = [target for target, _, _ in solvers]
    if len({target.traits.sign for target in targets}) > 1:
        raise document.error(("maximise",), "a study's solvers must all maximise, or all minimise")
    specs, defaults = [each.spec for each in chosen], solvers[0][2].values
    training, unseen = _instances(specs, defaults, listing, settings, document)
    if len(training + unseen) == 1:
        solvers = [(for_one_instance(target), space, own) for target, space, own in solvers]
    with document.at("tune_for"):
        settings.objective.check(targets, training + unseen)
    scenarios = [
        own_scenario(settings, target, space, baseline, training, unseen, document)
        for target, space, baseline in solvers
    ]
    if not (small := settings.fidelity.get(CHEAP_INSTANCES)):
        return scenarios
    with document.at("fidelity"):
        cheap = instances_for(specs, small, document.folder, document.folder.resolve())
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


def _names_function(item: object) -> bool:
    return isinstance(item, str) and bool(re.fullmatch(r".+\.py:\w+", item))


def _only(builders: list[str], base: Path, document: Document) -> str:
    """Return the one function that builds the models, with its file from the solver's folder."""
    if len(builders) > 1:
        raise InputError(f"name one function that builds the models, and not {joined(builders)}")
    file, _, name = builders[0].rpartition(":")
    return f"{relative(base / typed_path(file), document.folder.resolve())}:{name}"


def _instances(
    specs: list[Spec],
    defaults: Values,
    listing: Listing,
    settings: Settings,
    document: Document,
) -> tuple[list[Instance], list[Instance]]:
    """Find the study file's instances, or those of the command line, and split them."""
    folder, unseen = document.folder.resolve(), None

    def find(items: list[Any]) -> list[Instance]:
        base = Path() if listing.is_from_flags else document.folder
        return with_solutions(instances_for(specs, items, base, folder), specs[0], defaults, folder)

    if listing.is_from_flags:
        found = listing.found(find)
    else:
        with document.at(listing.key):
            found = listing.found(find)
        with document.at("unseen"):
            unseen = settings.unseen and find(settings.unseen)
    found = found or [no_instance(folder, -1 if specs[0].maximise else 1)]
    with document.at():
        strict = not listing.is_from_flags
        return split(found, unseen, settings.best_known, strict=strict, seed=settings.seed)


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
