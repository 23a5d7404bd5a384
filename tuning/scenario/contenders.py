"""Makes the scenarios of a comparison: a name for each contender, and the same terms for all."""

import shlex
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import permutations
from operator import or_
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import printable
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, OpaqueInstance
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.scenario.built_in import built_in_scenarios
from swarmtune.tuning.scenario.scenario import Fallback, Scenario
from swarmtune.tuning.scenario.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.kinds import are_same_solver
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.formatting import joined, spelled
from swarmtune.tuning.text.paths import relative

# The settings that a contender's own set-up may bring. The first contender's value counts.
STATED = (
    *("max_runs", "test_runs", "seed", "aggregate"),
    *("penalty", "tune_for", "evaluations", "constraints"),
)
_AGREED = ("tune_for", "evaluations")  # Contenders must not disagree on these.
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Contender:
    """A configuration that a user has entered in a comparison."""

    names: list[str]  # The names that it might go by, the shortest first.
    target: Target
    parameters: Values
    instances: Callable[[], list[Instance]]  # Finds the user's instances, or else its own.
    stated: Mapping[str, Any] = field(default_factory=dict)
    trained_on: TrainedOn = field(default_factory=TrainedOn)
    fallback: Fallback | None = None
    workers: int | None = None  # The most that its set-up allows.
    edits: str = ""  # The values that the user has changed, which become part of its name.
    rejected: Values | None = None  # The candidate of a study that has kept its defaults.


def comparison_scenarios(
    contenders: Sequence[Contender], given: Mapping[str, Any]
) -> list[Scenario]:
    """Return a scenario for each contender, all with the same settings, instances and budget.

    Args:
        contenders: The first is the baseline.
        given: The settings that the user gave for the comparison itself.
    """
    _check_comparable(contenders)
    names = _distinct_names(contenders)
    settings = _settings(contenders, names, given)
    source, instances = _first_instances(contenders, settings)
    _check_not_both_defaults(contenders, names, instances[0])
    trained_on = reduce(or_, (each.trained_on for each in contenders)).among(instances)
    training = [each for each in instances if each.fingerprint in trained_on]
    unseen = [each for each in instances if each.fingerprint not in trained_on]
    budget = _checked_budget(contenders, settings, instances)
    are_deterministic = all(each.target.traits.is_deterministic for each in contenders)

    def scenario_of(contender: Contender, name: str, target: Target) -> Scenario:
        return Scenario(
            settings,
            target if isinstance(target, BuiltIn) else replace(target, name=name),
            Space([], base=contender.parameters),
            contender.parameters,
            budget,
            training=[_seen_from(each, source, target) for each in training],
            unseen=[_seen_from(each, source, target) for each in unseen],
            baseline=names[0],
            name=name,
            needs_seeds=not are_deterministic,
        )

    scenarios = []
    for contender, name in zip(contenders, names, strict=True):
        scenario = scenario_of(contender, name, contender.target)
        if contender.fallback:
            other = scenario_of(contender, name, contender.fallback.scenario.target)
            scenario = replace(scenario, fallback=contender.fallback._replace(scenario=other))
        scenarios.append(scenario)
    return scenarios


def allowed_workers(contenders: Sequence[Contender], scheduler: object) -> int | None:
    """Return how many runs at a time the other tuners' scenarios allow on this machine."""
    limits = [
        contender.workers for contender in contenders if contender.workers and scheduler is None
    ]
    return min(limits, default=None)


def _check_not_both_defaults(
    contenders: Sequence[Contender], names: list[str], instance: Instance
) -> None:
    """Refuse to compare a study that has kept its defaults with those same defaults.

    The user then surely means to test the study's rejected candidate.
    """
    for (one, name), (other, other_name) in permutations(zip(contenders, names, strict=True), 2):
        if one.rejected is None or one.edits or one.parameters != other.parameters:
            continue
        if not are_same_solver(one.target, other.target, instance):
            continue
        changes = {key: new for key, new in one.rejected.items() if one.parameters.get(key) != new}
        advice = "Its search found no other candidate"
        if changes:
            words = shlex.join(f"{key}={spelled(value)}" for key, value in changes.items())
            advice = (
                f"To test its candidate, name the study again in its place, followed by {words}; "
                "or in Python, give (solver, result.candidate)"
            )
        raise InputError(
            f"{name} holds the defaults, since its study has kept them, and {other_name} "
            f"runs the same. {advice}"
        )


def _check_comparable(contenders: Sequence[Contender]) -> None:
    if len(contenders) < 2:
        raise InputError("a comparison needs two contenders or more; the first is the baseline")
    if len({isinstance(each.target, BuiltIn) for each in contenders}) > 1:
        raise InputError(
            "built-in solvers count evaluations and your own do not, so they cannot be compared; "
            "call the built-in one from a function of yours, with swarmtune.load"
        )
    if len({each.target.traits.sign for each in contenders}) > 1:
        raise InputError("the contenders must all maximise, or all minimise")


def _checked_budget(
    contenders: Sequence[Contender], settings: Settings, instances: list[Instance]
) -> Budget:
    """Check that the contenders can run on these terms, and return the budget of one run."""
    built_in = [each.target for each in contenders if isinstance(each.target, BuiltIn)]
    if not built_in:
        if settings.evaluations or settings.problem:
            raise InputError("evaluations and problem are for the built-in solvers")
        settings.objective.check([each.target for each in contenders], instances)
        return Budget()
    with_solvers = settings.model_copy(update={"solvers": [each.name for each in built_in]})
    budget = built_in_scenarios(with_solvers, instances, [])[0].budget
    largest = max(instances, key=lambda instance: instance.data.size)
    for contender, target in zip(contenders, built_in, strict=True):
        target.solver.check_fits(contender.parameters, largest.data)
    return budget


def _distinct_names(contenders: Sequence[Contender]) -> list[str]:
    """Give each contender its shortest name that no other has, or else number the equal ones."""
    choices = [list(each.names) for each in contenders]
    while True:
        counts = Counter(own[0] for own in choices)
        # A longer name cannot part contenders that have all their names in common.
        clashes = [own for own in choices if len(own) > 1 and choices.count(own) < counts[own[0]]]
        if not clashes:
            break
        for own in clashes:
            del own[0]
    names = []
    used: Counter[str] = Counter()
    for own, contender in zip(choices, contenders, strict=True):
        name = printable(f"{own[0]} {contender.edits}".strip())[:_LONGEST_NAME]
        used[name] += 1
        if used[name] > 1:
            name = f"{name} ({used[name]})"
        names.append(name)
    return names


def _settings(
    contenders: Sequence[Contender], names: list[str], given: Mapping[str, Any]
) -> Settings:
    stated: dict[str, Any] = {}
    for key in STATED:
        values = [contender.stated[key] for contender in contenders if key in contender.stated]
        if key in _AGREED and key not in given and len(set(values)) > 1:
            raise InputError(
                f"the contenders have different values of {key}, "
                f"{joined(sorted(set(map(spelled, values))))}; give one for all, as with "
                f"--{key.replace('_', '-')}"
            )
        if values:
            stated[key] = values[0]
    usual = {"name": "-vs-".join(names)[:_LONGEST_NAME], "max_runs": 1000, "ablation": False}
    return NO_FILE.validate(Settings, usual | stated | dict(given), FORMAT_VERSION)


def _first_instances(
    contenders: Sequence[Contender], settings: Settings
) -> tuple[Target, list[Instance]]:
    """Return the target and the instances of the first contender that has any."""
    placeholders = []  # A solver that takes no instance has one empty `Given`.
    for contender in contenders:
        instances = contender.instances()
        if not instances:
            continue
        if getattr(instances[0].data, "given", None) != Given():
            training, _ = split(instances, [], settings.best_known, strict=True)
            return contender.target, training
        placeholders.append((contender.target, instances))
    if not placeholders:
        raise InputError("give the instances to compare them on")
    return placeholders[0]


def _seen_from(instance: Instance, source: Target, target: Target) -> Instance:
    """Return an instance with its path starting from the target's folder, not the source's."""
    if source.folder == target.folder:
        return instance
    if not (isinstance(instance, OpaqueInstance) and instance.path):
        return instance
    given = instance.data.given
    form = "absolute" if given.form == "file" else given.form
    moved = given.model_copy(update={"value": relative(instance.path, target.folder), "form": form})
    return replace(instance, data=replace(instance.data, given=moved))
