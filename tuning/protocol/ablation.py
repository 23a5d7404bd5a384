"""Fresh runs around the winner, which sharpen the account of it."""

import itertools

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.protocol.account import sweep
from swarmtune.tuning.protocol.pace import Pace, Pair
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Ablation, Arm, identity

_PLACES = (0.05, 0.35, 0.65, 0.95)  # In a parameter's range. The account's curves have them too.
_MOST_PAIRS = 40


def ablate(pace: Pace, candidate: Arm, baseline: Arm, judged: list[Case]) -> Task[Ablation | None]:
    """Each change is put back, and tried at other values. The probes join the search's runs, so
    they have its instances.
    """
    plan, tuned, default = pace.plan, candidate.parameters, baseline.parameters
    changed = plan.changed(tuned) if plan.settings.trade_off != "cpu_seconds" else []
    around = [each for name in changed for each in _probes(plan, tuned, name)]
    probes = list({identity(each): each for each in [tuned, *around]}.values()) if around else []
    kinds = _by_kind(plan, tuned, default)
    width = len(probes) + 2 * len(kinds)
    runs = min(plan.ablation_runs, *map(pace.affordable, (candidate, baseline)))
    if not (width and (length := int(min(runs / width, _MOST_PAIRS)))):
        return None
    found = Ablation(
        probes=(yield from pace.run_on(_pairs(plan, plan.training, 0, length), probes))
    )
    arms = yield from pace.run_on(_pairs(plan, judged, length, 2 * length), kinds)
    if arms and len(arms[0].runs) > 1:
        *found.path, found.published_only, found.extensions_only = arms
    found.probes = [probe for probe in found.probes if probe.runs]
    return found if found.probes or found.path else None


def _probes(plan: Plan, tuned: Values, name: str) -> list[Values]:
    back = plan.reset(tuned, name)
    return [*([back] if back else []), *sweep(plan, tuned, name, _PLACES)]


def _by_kind(plan: Plan, tuned: Values, default: Values) -> list[Values]:
    """The defaults, the winner, and it with only its published or only its other changes."""
    extensions = {name: tuned[name] for name in plan.target.extensions if name in tuned}
    halves = [
        plan.edited(tuned, {name: default[name] for name in extensions}),
        plan.edited(default, extensions),
    ]
    is_mixed = extensions and all(each not in (None, tuned, default) for each in halves)
    return [default, tuned, *filter(None, halves)] if is_mixed else []


def _pairs(plan: Plan, cases: list[Case], first: int, count: int) -> list[Pair]:
    lineage = plan.lineage
    pairs = (
        (case, seed_in("ablation", (lineage, case.fingerprint), index))
        for index in itertools.count(first)
        for case in cases
    )
    return list(itertools.islice(pairs, count))
