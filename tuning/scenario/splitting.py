"""Divides a study's instances into those that it trains on and those that it keeps unseen."""

from collections.abc import Sequence
from dataclasses import replace

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.tuning.instances.finding import named_apart
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.scenario.drawing import draw_unseen
from swarmtune.tuning.scenario.settings import Reference
from swarmtune.tuning.stats.resampling import FEWEST_PAIRS
from swarmtune.tuning.text.formatting import listed


def split(
    instances: list[Instance],
    unseen: list[Instance] | None,
    references: dict[str, Reference],
    strict: bool,
    seed: int = 0,
) -> tuple[list[Instance], list[Instance]]:
    """Return the training and the unseen instances, which share no content.

    Args:
        instances: Those to train on, or all of them if `unseen` is None.
        unseen: Those that the user holds out. If None, some are drawn.
        references: Best-known values, by their instances' names.
        strict: If true, a reference for an absent instance is an error, and not a warning.
        seed: Decides the draw.
    """
    every = _with_references(named_apart((unseen or []) + instances), references, strict)
    distinct: dict[str, Instance] = {}
    for instance in every:
        first = distinct.setdefault(instance.fingerprint, instance)
        best_known, group = first.best_known or instance.best_known, first.group or instance.group
        distinct[instance.fingerprint] = replace(first, best_known=best_known, group=group)
        if first.name != instance.name:
            log.warning(
                f"{instance.name} is the same instance as {first.name}, and is used only once"
            )
    if unseen is None:
        drawn = draw_unseen(every, seed)
        held_out = {instance.fingerprint for instance in every if instance.content in drawn}
    else:
        held_out = {instance.fingerprint for instance in unseen}
    training = [instance for key, instance in distinct.items() if key not in held_out]
    if not training:
        raise InputError("every instance is listed as unseen, so none is left to train on")
    others = [instance for key, instance in distinct.items() if key in held_out]
    kept = without_copies(others, training)
    return training, [replace(instance, is_reserved=unseen is not None) for instance in kept]


def without_copies(
    unseen: list[Instance], training: list[Instance], held_out: Sequence[Instance] = ()
) -> list[Instance]:
    """Return one unseen instance for each content that is not trained on, and name the others.

    Copies in the training set stay: they mislead no verdict, and a solver may go by names.
    The contents of `held_out` are unseen already.
    """
    trained = {instance.content: instance for instance in training}
    firsts = {instance.content: instance for instance in held_out}
    leaked, repeated = [], []
    for instance in sorted(unseen, key=lambda instance: instance.name):
        if instance.content in trained:
            leaked.append(f"{instance.name} (as {trained[instance.content].name})")
            continue
        first = firsts.setdefault(instance.content, instance)
        if first is not instance:
            repeated.append(f"{instance.name} (as {first.name})")
    if leaked:
        log.warning(f"not unseen, and left out, since the content is trained on: {listed(leaked)}")
    if repeated:
        log.warning(f"left out, as copies of other unseen instances: {listed(repeated)}")
    return [instance for instance in unseen if firsts.get(instance.content) is instance]


def check_test_size(
    test_runs: int | None, training: list[Instance], unseen: list[Instance]
) -> None:
    """Refuse a test that is too large, and warn of one that is too small for a verdict."""
    if test_runs is None:
        return
    runs = test_runs * len(training + unseen)
    if runs > limits.RUNS:
        raise InputError(f"the test would take {runs:,} runs; the limit is {limits.RUNS:,}")
    if test_runs * len(unseen or training) < FEWEST_PAIRS:
        log.warning(f"a verdict needs {FEWEST_PAIRS} pairs of test runs; raise test_runs")


def _with_references(
    instances: list[Instance], references: dict[str, Reference], strict: bool
) -> list[Instance]:
    """Give the instances the user's best-known values. A proven optimum is never replaced."""
    named = {each.path.name.lower(): each for each in instances if each.path}
    named |= {each.name.lower(): each for each in instances}
    given = {}
    for name, reference in references.items():
        instance = named.get(name.lower())
        if instance is None:
            if strict:
                names = [each.name for each in instances]
                raise InputError(unknown("instance in best_known", name, names))
            log.warning(
                f"the best-known value of {name} is not used: it is not among the instances"
            )
            continue
        digits = str(reference.value)
        stated = instance.stated(digits, reference.proven)
        known = instance.best_known
        if not (known and known.proven):
            given[instance.fingerprint] = stated
        elif abs(known.value - stated.value) > stated.tolerance + known.tolerance:
            optimum = f"{instance.shown(known.value):.12g}"
            raise InputError(f"best_known gives {digits} for {name}, whose optimum is {optimum}")
    return [
        replace(each, best_known=given.get(each.fingerprint, each.best_known)) for each in instances
    ]
