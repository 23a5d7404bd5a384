"""Fresh runs around the winner, which sharpen the estimates of its changes' effects."""

import itertools

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.evaluator import Evaluator, Pair
from swarmtune.tuning.execution.run_budget import MOST_ABLATION_PAIRS
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.explain.importance import sweep
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Ablation, Arm, identity
from swarmtune.tuning.scenario.identity import seed_origin_of
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in

_PLACES = (0.05, 0.35, 0.65, 0.95)  # In a parameter's range. The response curves have them too.


def ablate(
    evaluator: Evaluator, candidate: Arm, baseline: Arm, judged: list[Instance]
) -> Task[Ablation | None]:
    """Run the winner with each change put back, and with other values in its place.

    These probes join the search's runs, so they have its instances.
    """
    scenario, tuned, default = evaluator.scenario, candidate.parameters, baseline.parameters
    changed = [] if scenario.is_limited_by_time else scenario.changed(tuned)
    around = [each for name in changed for each in _probes(scenario, tuned, name)]
    probes = list({identity(each): each for each in [tuned, *around]}.values()) if around else []
    kinds = _by_kind(scenario, tuned, default)
    width = len(probes) + 2 * len(kinds)
    runs = min(evaluator.runs.for_ablation, *map(evaluator.affordable, (candidate, baseline)))
    length = int(min(runs / width, MOST_ABLATION_PAIRS)) if width else 0
    if scenario.is_replicated:  # A second pair on an instance would only be a repeat.
        length = min(length, len(scenario.training))
    if not length:
        return None
    found = Ablation(
        probes=(yield from evaluator.run_on(_pairs(scenario, scenario.training, 0, length), probes))
    )
    arms = yield from evaluator.run_on(_pairs(scenario, judged, length, 2 * length), kinds)
    if arms and len(arms[0].runs) > 1:
        *found.path, found.published_only, found.extensions_only = arms
    found.probes = [probe for probe in found.probes if probe.runs]
    return found if found.probes or found.path else None


def _probes(scenario: Scenario, tuned: Values, name: str) -> list[Values]:
    back = scenario.reset(tuned, name)
    return [*([back] if back else []), *sweep(scenario, tuned, name, _PLACES)]


def _by_kind(scenario: Scenario, tuned: Values, default: Values) -> list[Values]:
    """List the defaults, the winner, and it with only its published or its other changes."""
    extensions = {name: tuned[name] for name in scenario.target.traits.extensions if name in tuned}
    halves = [
        scenario.edited(tuned, {name: default[name] for name in extensions}),
        scenario.edited(default, extensions),
    ]
    is_mixed = extensions and all(each not in (None, tuned, default) for each in halves)
    return [default, tuned, *filter(None, halves)] if is_mixed else []


def _pairs(scenario: Scenario, instances: list[Instance], first: int, count: int) -> list[Pair]:
    origin = seed_origin_of(scenario)
    pairs = (
        (instance, seed_in("ablation", (origin, instance.fingerprint), index))
        for index in itertools.count(first)
        for instance in instances
    )
    return list(itertools.islice(pairs, count))
