"""The test's planned looks."""

import numpy as np
import pytest

from benchmarks import planted
from benchmarks.common import answered
from benchmarks.made_up import scenario_of
from swarmtune.tuning.comparison.comparison import Comparison
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.sample_size import SampleSize
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.stats.resampling import LEVEL, paired_test

CHOICE = {"kind": {"values": ["usual", "other"], "default": "usual"}}


def scenario_with(gain, instances=30, of_instances=0, **settings):
    def error(values, instance, luck):
        own = gain + of_instances * (-1) ** (instance // 3)
        return luck.gauss(50 - own * (values["kind"] == "other"), 10)

    return scenario_of(error, CHOICE, range(instances), **{"max_runs": 400} | settings)


def pairs_of(scenario):
    (outcome,) = planted.study([scenario])
    return len(outcome.paired.baseline), outcome.verdict.word


@pytest.mark.parametrize("instances", [1, 6, 30, 300, 3000])
@pytest.mark.parametrize("settings", [{}, {"max_runs": 20}, {"test_runs": 4}])
@pytest.mark.parametrize("spec", [{}, {"deterministic": True}])
def test_the_looks_grow_and_share_the_whole_level(instances, settings, spec):
    looks = SampleSize.of(scenario_with(0, instances, spec=spec, **settings)).looks
    sizes = [look.share.pairs for look in looks]
    assert sizes == sorted(set(sizes)) and len(sizes) <= 3
    assert sum(look.level_share for look in looks) == pytest.approx(1)
    assert len(sizes) == 1 or "test_runs" not in settings


def test_a_clear_gain_stops_early_and_an_unclear_one_gets_more_runs():
    assert pairs_of(scenario_with(30)) == (50, "better")
    unclear = [pairs_of(scenario_with(3, seed=seed)) for seed in range(8)]
    assert (400, "better") in unclear


def test_a_clear_loss_stops_early():
    assert pairs_of(scenario_with(-30)) == (50, "worse")


def test_seeds_are_not_spent_where_the_instances_leave_the_doubt():
    assert pairs_of(scenario_with(5, of_instances=30)) == (100, "no clear difference")


def test_a_look_with_a_share_of_the_level_has_a_larger_p_value_and_a_wider_interval():
    differences = [np.random.default_rng(0).normal(-0.4, 1, 60)]
    (whole, (low, high)), (part, (lower, higher)) = (
        paired_test(differences, level_share=share) for share in (1, 0.1)
    )
    assert part == pytest.approx(10 * whole)
    assert lower < low < high < higher
    assert (part <= LEVEL) == (higher < 0)


def test_a_comparison_goes_on_until_it_has_found_a_small_regression():
    def last_look(seed):
        scenario, worker_pool = scenario_with(-3, seed=seed), WorkerPool()
        sides = (scenario.configuration({"kind": kind}) for kind in ("usual", "other"))
        evaluator = Evaluator(scenario)
        evaluator.begin("test")
        task = Comparison(evaluator, *sides, str(seed)).run()
        return answered(task, lambda job: job.execute(worker_pool)).level_share

    assert sum(last_look(seed) > 0.1 for seed in range(10)) >= 7
