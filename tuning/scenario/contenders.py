"""Makes the scenarios of a comparison: one name for each side, and the same terms for all."""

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

# What a side may state for the comparison. Of these the first counts, but two must not disagree.
STATED = ("max_runs", "test_runs", "seed", "aggregate", "penalty", "tune_for", "evaluations")
_AGREED = ("tune_for", "evaluations")
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Contender:
    names: list[str]  # That it might go by, the shortest first.
    target: Target
    parameters: Values
    instances: Callable[[], list[Instance]]  # Those that the user gave, or else any of its own.
    stated: Mapping[str, Any] = field(default_factory=dict)
    trained_on: TrainedOn = field(default_factory=TrainedOn)
    fallback: Fallback | None = None
    workers: int | None = None  # The most that its set-up allows.
    edits: str = ""  # The values that the user has changed, which become part of its name.
    rejected: Values | None = None  # The candidate of a study that has kept its defaults.


def comparison_scenarios(sides: Sequence[Contender], given: Mapping[str, Any]) -> list[Scenario]:
    """`given` has the settings that the user gave for the comparison itself."""
    if len(sides) < 2:
        raise InputError("a comparison needs two contenders or more; the first is the baseline")
    names = _names(sides)
    built_in = [side.target for side in sides if isinstance(side.target, BuiltIn)]
    if 0 < len(built_in) < len(sides):
        raise InputError(
            "built-in solvers count evaluations and your own do not, so they cannot be compared; "
            "call the built-in one from a function of yours, with swarmtune.load"
        )
    if len({side.target.traits.sign for side in sides}) > 1:
        raise InputError("the contenders must all maximise, or all minimise")
    settings = _settings(sides, names, given)
    source, instances = _instances(sides, settings)
    _check_not_both_defaults(sides, names, instances[0])
    met = reduce(or_, (side.trained_on for side in sides)).among(instances)
    sets = [
        [instance for instance in instances if (instance.fingerprint in met) == own]
        for own in (True, False)
    ]
    budget = Budget()
    if built_in:
        solvers = settings.model_copy(update={"solvers": [each.name for each in built_in]})
        budget = built_in_scenarios(solvers, instances, [])[0].budget
        for side, target in zip(sides, built_in, strict=True):
            target.solver.check_fits(side.parameters, max(instances, key=_size).data)
    elif settings.evaluations or settings.problem:
        raise InputError("evaluations and problem are for the built-in solvers")
    else:
        settings.objective.check([side.target for side in sides], instances)
    are_deterministic = all(side.target.traits.is_deterministic for side in sides)

    def scenario_of(side: Contender, name: str, target: Target) -> Scenario:
        training, unseen = (
            [_seen_from(instance, source, target) for instance in own] for own in sets
        )
        return Scenario(
            settings,
            target if built_in else replace(target, name=name),
            Space([], base=side.parameters),
            side.parameters,
            budget,
            training,
            unseen,
            baseline=names[0],
            name=name,
            needs_seeds=not are_deterministic,
        )

    scenarios: list[Scenario] = []
    for side, name in zip(sides, names, strict=True):
        other = side.fallback
        fallback = other and other._replace(scenario=scenario_of(side, name, other.scenario.target))
        scenarios.append(replace(scenario_of(side, name, side.target), fallback=fallback))
    return scenarios


def allowed_workers(sides: Sequence[Contender], scheduler: object) -> int | None:
    """Another tuner's scenario may allow only so many runs at a time on this machine."""
    limits = [side.workers for side in sides if side.workers and scheduler is None]
    return min(limits, default=None)


def _check_not_both_defaults(
    sides: Sequence[Contender], names: list[str], instance: Instance
) -> None:
    """Whoever sets a study's result against its defaults means to test the candidate."""
    for (side, name), (other, other_name) in permutations(zip(sides, names, strict=True), 2):
        if side.rejected is None or side.edits or side.parameters != other.parameters:
            continue
        if are_same_solver(side.target, other.target, instance):
            changes = {
                key: new for key, new in side.rejected.items() if side.parameters.get(key) != new
            }
            words = shlex.join(f"{key}={spelled(value)}" for key, value in changes.items())
            way = (
                f"To test its candidate, name the study again in its place, followed by {words}; "
                "or in Python, give (solver, result.candidate)"
            )
            raise InputError(
                f"{name} holds the defaults, since its verdict was not better, and {other_name} "
                f"runs the same. {way if changes else 'Its search found no other candidate'}"
            )


def _size(instance: Instance) -> int:
    return instance.data.size


def _names(sides: Sequence[Contender]) -> list[str]:
    """Each side's shortest that is no other's."""
    left = [list(side.names) for side in sides]
    while True:
        counts = Counter(own[0] for own in left)
        clashes = [own for own in left if counts[own[0]] > 1 and left.count(own) < counts[own[0]]]
        if not (clashes := [own for own in clashes if own[1:]]):
            break
        for own in clashes:
            del own[0]
    names = [f"{own[0]} {side.edits}".strip() for own, side in zip(left, sides, strict=True)]
    names = [printable(name)[:_LONGEST_NAME] for name in names]
    return [
        name + f" ({names[:at].count(name) + 1})" * (name in names[:at])
        for at, name in enumerate(names)
    ]


def _settings(sides: Sequence[Contender], names: list[str], given: Mapping[str, Any]) -> Settings:
    stated: dict[str, Any] = {}
    for key in STATED:
        values = [side.stated[key] for side in sides if key in side.stated]
        if key in _AGREED and key not in given and len(set(values)) > 1:
            raise InputError(
                f"the contenders have different values of {key}, "
                f"{joined(sorted(set(map(spelled, values))))}; give one for all, as with "
                f"--{key.replace('_', '-')}"
            )
        stated |= {key: values[0]} if values else {}
    usual = {"name": "-vs-".join(names)[:_LONGEST_NAME], "max_runs": 1000, "ablation": False}
    return NO_FILE.validate(Settings, usual | stated | dict(given), FORMAT_VERSION)


def _instances(sides: Sequence[Contender], settings: Settings) -> tuple[Target, list[Instance]]:
    """The first side's that has any, with its target."""
    found = ((side.target, side.instances()) for side in sides)
    without = []
    for target, instances in (each for each in found if each[1]):
        if getattr(instances[0].data, "given", None) != Given():
            return target, split(instances, [], settings.best_known, True)[0]
        without.append((target, instances))
    if without:  # They need none.
        return without[0]
    raise InputError("give the instances to compare them on, as with --instances")


def _seen_from(instance: Instance, source: Target, target: Target) -> Instance:
    """A file's path starts from its solver's folder."""
    if (
        not (isinstance(instance, OpaqueInstance) and instance.path)
        or source.folder == target.folder
    ):
        return instance
    given = instance.data.given
    form = "absolute" if given.form == "file" else given.form
    moved = given.model_copy(update={"value": relative(instance.path, target.folder), "form": form})
    return replace(instance, data=replace(instance.data, given=moved))
