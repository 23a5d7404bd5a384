"""Retests of planted solvers, whose truth is known."""

from dataclasses import replace

import pytest

from benchmarks.common import answered
from benchmarks.planted import scenarios_of, study
from benchmarks.scenarios import Subject, bowl, flat, normal
from swarmtune.tuning.comparison.outcome import calibrate, of_searches, outcomes_of
from swarmtune.tuning.comparison.retest import (
    Retest,
    doubled_seeds,
    fewest_pairs,
    level_share_of,
    pairs_so_far,
)
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.processes.worker_pool import WorkerPool


def retested(outcome, scenario, seeds):
    settings, pool = scenario.settings.model_copy(update={"test_runs": seeds}), WorkerPool()
    test = Retest(Evaluator(replace(scenario, settings=settings)), outcome.record, outcome.search)
    record = answered(test.run(), lambda job: job.execute(pool))
    whole = outcome.study.model_copy(update={"comparisons": [record]})
    calibrate(whole)
    return of_searches(outcomes_of(whole))[0]


def small_study(mean, seed, instances=9, test_runs=4):
    subject = Subject("", (), mean, normal(mean), max_runs=24)
    (scenario,) = scenarios_of(
        subject, instances, seed, test_runs=test_runs, sampler="random", simplify=False
    )
    return study([scenario])[0], scenario


def test_the_retests_share_one_level():
    assert 0.999 < sum(map(level_share_of, range(1, 10_000))) < 1


@pytest.mark.parametrize(
    ("pairs", "seeds"), [([4, 4], 8), ([1, 0, 0, 0], 1), ([1, 1, 0], 2), ([3, 2], 5)]
)
def test_untested_instances_come_before_more_seeds(pairs, seeds):
    assert doubled_seeds(pairs) == seeds


def test_a_retest_takes_the_instances_that_the_test_did_not_draw():
    outcome, scenario = small_study(bowl, 0, instances=900, test_runs=None)
    assert outcome.evidence.is_drawn
    after = retested(outcome, scenario, doubled_seeds(pairs_so_far(scenario, outcome.record)))
    assert pairs_so_far(scenario, after.record) == [1] * 300
    assert not after.evidence.is_drawn


def test_a_retest_with_its_fewest_pairs_can_just_give_a_verdict():
    outcome, scenario = small_study(lambda x: 1000 - 900 * x, 0, instances=3, test_runs=2)
    assert retested(outcome, scenario, fewest_pairs(1)).verdict.word == "better"
    assert retested(outcome, scenario, fewest_pairs(1) - 1).verdict.word != "better"


@pytest.mark.parametrize(("tail_loss", "outlier"), [(5, 5), (100, 8), (None, 8)])
def test_the_searchs_outlier_grows_with_the_test_up_to_its_size(tail_loss, outlier):
    outcome, scenario = small_study(bowl, 0)
    outcome.record.outlier, outcome.record.tail_loss = 4, tail_loss
    assert retested(outcome, scenario, 8).evidence.outlier == outlier


@pytest.mark.long
def test_retesting_until_it_is_better_stays_within_the_level():
    studies, wrong, uncorrected = 400, 0, 0
    for seed in range(studies):
        outcome, scenario = small_study(flat, seed)
        looks = [outcome]
        for seeds in (6, 8, 12, 16, 24, 32):
            looks.append(retested(looks[-1], scenario, seeds))
        wrong += any(each.verdict.word == "better" for each in looks)
        for each in looks:
            each.record.level_share = 1.0
        uncorrected += any(outcomes_of(each.study)[0].verdict.word == "better" for each in looks)
    assert wrong <= 0.05 * studies < uncorrected
