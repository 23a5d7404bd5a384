import numpy as np
import pytest

from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.tuning.comparison.paired import PairedRuns
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives import objective_of
from swarmtune.tuning.objectives.errors import error_measure
from swarmtune.tuning.objectives.normalisation import scales_in, scales_of
from swarmtune.tuning.params import ScoringParams


def instance(known=None, problem="knapsack", logarithmic=False):
    names = {"name": "a", "fingerprint": "a", "known_as": None, "problem": problem}
    return InstanceRecord(
        **names, size=10, sign=1, unseen=False, logarithmic=logarithmic, best_known=known
    )


def runs(*costs, evaluations=0):
    return [Run(key="", instance="a", seed=0, cost=each, evaluations=evaluations) for each in costs]


@pytest.mark.parametrize(
    ("record", "cost", "name", "score"),
    [
        (instance(BestKnown(200, True, 0.5)), 210, "ARPE", 5),
        (instance(BestKnown(200, True, 0.5)), 200.4, "ARPE", 0),
        (instance(BestKnown(-200, False, 0.5)), -210, "ARPE", -5),
        (instance(BestKnown(0, True, 0.5)), 3, "ARPE", 3),
        (instance(), 60, "ARPE", 20),
        (instance(BestKnown(7, True, 0.01), logarithmic=True), 17, "log error", 3),
        (instance(BestKnown(7, True, 0.01), logarithmic=True), 7.001, "log error", 0),
    ],
)
def test_a_cost_is_scored_by_its_problems_measure(record, cost, name, score):
    measure = error_measure([record]).see(runs(50, 70))
    assert (measure.name, measure.score("a", cost)) == (name, pytest.approx(score))


def test_a_scale_is_the_usual_size_of_the_costs_whatever_the_worst():
    scales = scales_of(runs(-40, 50, 10**9, None), ScoringParams())
    measure = objective_of({}).measure([instance(problem="own")], scales).see(runs(20))
    assert (measure.name, measure.score("a", 30)) == ("scaled error", pytest.approx(20))


def test_no_scale_is_near_zero():
    scales = scales_in(np.array([1e-9, 90, 100, 110, 10**6]), np.arange(5), ScoringParams())
    assert scales == pytest.approx([10, 90, 100, 110, 10**6], rel=0.01)


def test_the_search_and_the_verdict_agree_on_hits_and_failures():
    measure = error_measure([instance(BestKnown(200, True, 0.5))])
    quick_hit, slow_hit = runs(200.4, evaluations=1) + runs(200, evaluations=9)
    miss, failed = runs(10**6, None)
    ranked = sorted([failed, miss, slow_hit, quick_hit], key=measure.standing)
    assert ranked == [quick_hit, slow_hit, miss, failed]
    measure.see(ranked)
    failed.status = Status.CRASHED
    ((equal, worse),) = PairedRuns(measure, [quick_hit, miss], [slow_hit, failed]).differences
    assert equal == 0 < worse
