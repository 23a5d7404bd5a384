"""A trade-off's points: their fresh runs, and each one's outcome against the defaults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.comparison import sample_of
from swarmtune.tuning.comparison.outcome import SearchOutcome, evidence_in
from swarmtune.tuning.comparison.recommendation import Recommendation
from swarmtune.tuning.comparison.verdict import judge
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, ComparisonRecord, identity
from swarmtune.tuning.scenario.identity import seed_origin_of
from swarmtune.tuning.scenario.seeds import seed_in


def measured_front(
    evaluator: Evaluator, points: Sequence[Values], instances: list[Instance]
) -> Task[list[Arm]]:
    """Run the defaults and the points on the same fresh pairs, so that no luck of a search stays.

    The defaults come first, and the points follow in the order of their output. Without the time
    for one pair, there are none.
    """
    scenario, share = evaluator.runs.front_scenario, evaluator.runs.front_size
    configurations = {identity(each): each for each in (scenario.default, *points)}
    arms, origin = (
        [Arm(parameters=each) for each in configurations.values()],
        seed_origin_of(scenario),
    )
    instances = sample_of(scenario, instances, share)
    groups = [
        [
            scenario.job(
                arm.parameters, each, seed_in("test", (origin, "front", each.fingerprint), at)
            )
            for arm in arms
        ]
        for at in range(share.seeds)
        for each in instances
    ]
    for runs in filter(all, (yield from evaluator.run_groups(groups))):
        for arm, run in zip(arms, runs, strict=True):
            arm.runs += filter(None, [run])
    if not arms[0].runs:
        return []
    measure = scenario.measure_on(instances).see(run for arm in arms for run in arm.runs)

    def output(arm: Arm) -> float:
        values = (measure.outputs(run).get(str(scenario.settings.trade_off)) for run in arm.runs)
        return fmean([each for each in values if each is not None] or [math.inf])

    return [arms[0], *sorted(arms[1:], key=output)]


@dataclass(frozen=True)
class PointOutcome(SearchOutcome):
    """Its verdict is on the cost alone. The point is exported whatever that is."""

    number: int

    @cached_property
    def recommendation(self) -> Recommendation:
        return Recommendation("trade-off")


def point_outcomes(outcome: SearchOutcome) -> list[PointOutcome]:
    """Judge each point that a search has had measured. The first is the defaults themselves."""
    search, tested = outcome.search, outcome.record
    # The points have not run on a retest's further instances, nor on those that were set aside.
    lost = [each for each in outcome.set_aside if each in outcome.study.judged]
    instances = [each for each in outcome.study.instances if not (each.is_added or each in lost)]
    study = outcome.study.model_copy(update={"instances": instances})
    records = []
    for number, arm in enumerate(search.front):
        names = {"label": f"{search.label}-point-{number}", "phrase": f"Point {number}"}
        records.append(
            ComparisonRecord(
                definition=tested.definition,
                budget=tested.budget,
                baseline=tested.baseline.model_copy(update={"runs": search.front[0].runs}),
                challenger=tested.challenger.model_copy(update=dict(arm, role="point", **names)),
                scales=tested.scales,
                tail_loss=tested.tail_loss,
                outlier=tested.outlier,
            )
        )
    family = [evidence_in(study, outcome.objective, each, outcome.params) for each in records]
    verdicts = judge(family, outcome.measure) if family else []
    common = outcome.objective, outcome.measure
    return [
        PointOutcome(study, record, *common, evidence, verdict, outcome.params, search, number)
        for number, (record, evidence, verdict) in enumerate(
            zip(records, family, verdicts, strict=True)
        )
    ]
