"""Which of the changes from default to tuned earn the gain, measured on seeds of their own."""

import itertools
from collections.abc import Collection

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.protocol.pace import Pace
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.protocol.time_history import history_of
from swarmtune.tuning.store.records import Ablation, Arm


def ablate(pace: Pace, candidate: Arm, baseline: Arm, cases: list[Case]) -> Task[Ablation | None]:
    """Order the changes by their effect alone and at the end; then walk that path on new seeds."""
    plan, tuned, default = pace.plan, candidate.parameters, baseline.parameters
    # A parameter that only one of the two has comes and goes with those in its condition.
    changed = [name for name in default if tuned.get(name, default[name]) != default[name]]
    fitting = min(map(pace.affordable, (candidate, baseline))) / (5 * len(changed) + 9)
    if not (changed and (length := int(min(plan.ablation_pairs, fitting)))):
        return None
    lineage = plan.lineage
    pairs = (
        (case, seed_in("ablation", (lineage, case.fingerprint), index))
        for index in itertools.count()
        for case in cases
    )

    def changing(names: Collection[str]) -> Values | None:
        """None where that is forbidden."""
        if len(names) in (0, len(changed)):
            return tuned if names else default
        return plan.space.nearest(tuned | default | {name: tuned[name] for name in names})

    def run_fresh(configurations: list[Values], length: int) -> Task[list[Arm]]:
        return pace.run_on(list(itertools.islice(pairs, length)), configurations)

    alone = [changing([name]) or default for name in changed]
    left_out = [changing(set(changed) - {name}) or tuned for name in changed]
    probes = yield from run_fresh(alone + left_out, length)
    if pace.has_ended:
        return None
    history = history_of(plan, cases)
    for probe in probes:
        history.add(probe)
    standings = np.array([history.standing(probe) for probe in probes], float)
    gains = standings[: len(changed)] - standings[len(changed) :]
    order = [name for _, name in sorted(zip(gains.tolist(), changed, strict=True))]

    extensions = [name for name in changed if name in plan.target.extensions]
    published = [name for name in changed if name not in extensions]
    steps = filter(None, (changing(order[:count]) for count in range(len(order) + 1)))
    kinds = [changing(names) or default for names in (published, extensions)]
    *path, only_published, only_extensions = yield from run_fresh([*steps, *kinds], 3 * length)
    if len(only_published.runs) < 2:
        return None
    return Ablation(
        probes=probes,
        order=order,
        path=path,
        published_only=only_published,
        extensions_only=only_extensions,
    )
