"""A quick part of the benchmark of planted scenarios, and what its studies show of the protocol."""

import random
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planted import result, scenarios_of, study
from benchmarks.scenarios import SCENARIOS, Subject, bowl, normal, ruinous
from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.report.caveats import caveats
from swarmtune.tuning.report.wording import sentence

pytestmark = pytest.mark.long

NAMED = {subject.name: subject for subject in SCENARIOS}


@pytest.mark.parametrize("scenario", SCENARIOS, ids=NAMED)
def test_gains_are_recommended_and_little_else(scenario):
    results = [result(scenario, scenario.instances[-1], seed) for seed in range(3)]
    if sum(each.is_wrong for each in results) > (0 if scenario.has_gain else 1):
        # With no gain, 2.5 % are wrong by chance. Fresh studies tell that from a fault.
        fresh = (result(scenario, scenario.instances[-1], seed) for seed in range(3, 43))
        assert not scenario.has_gain and sum(each.is_wrong for each in fresh) <= 3
    assert sum(each.is_gain for each in results) >= 2 * scenario.has_gain


@pytest.mark.parametrize("name", [name for name in NAMED if "ties" not in name])
def test_a_scenario_has_the_mean_that_it_claims(name):
    subject, luck = NAMED[name], random.Random(0)
    for x in (0, 0.5, 0.9):
        costs = [subject.cost(x, luck.gauss(0, 1), luck) for _ in range(20_000)]
        if "chance failures" in name:
            costs = [cost for cost in costs if cost is not None]
        costs = np.array([2 * subject.mean(0) if cost is None else cost for cost in costs])
        assert costs.mean() == pytest.approx(subject.mean(x), abs=4 * costs.std() / 20_000**0.5)


def outcome_of(subject, instances, seed=0, **settings):
    return study(scenarios_of(subject, instances, seed, **settings))[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_candidate_keeps_out_of_a_ruinous_region_unless_only_the_usual_run_counts(seed):
    subject = NAMED["a gain beside disasters"]
    by_mean, by_rank = (
        outcome_of(subject, 9, seed, aggregate=aggregate) for aggregate in ("mean", "rank")
    )
    assert subject.mean(by_mean.record.challenger.parameters["x"]) < subject.mean(0)
    assert by_rank.record.challenger.parameters["x"] > 0.8
    assert (by_rank.verdict.word, by_rank.verdict.measure) == ("better", "rank")
    assert "in the usual run" in sentence(by_rank)


def test_where_a_few_runs_decide_the_test_gets_more():
    wild = Subject("wild", (), *ruinous(bowl, lambda x: 0.05, 1000))
    tame, wild = (outcome_of(each, 9) for each in (NAMED["light tails"], wild))
    assert len(wild.record.challenger.runs) > 3 * len(tame.record.challenger.runs)


@pytest.mark.parametrize(("instances", "tested", "seeds"), [(6, 2, 15), (45, 15, 2), (2000, 30, 1)])
def test_the_test_is_bounded_and_takes_more_instances_before_more_seeds(instances, tested, seeds):
    (scenario,) = scenarios_of(NAMED["light tails"], instances, 0, max_runs=100)
    (outcome,) = study([scenario])
    counts = Counter(run.instance for run in outcome.paired.challenger)
    assert list(counts.values()) == [seeds] * tested
    met = RunBudget(scenario).by_stage["more to meet every instance"]
    assert len(list(outcome.runs)) <= RunBudget(scenario).usual <= 230 + met
    assert sum(RunBudget(scenario).by_stage.values()) <= 500 + met and met <= 100


def test_a_hopeless_instance_is_named_and_costs_few_runs():
    outcome = outcome_of(NAMED["hopeless instances"], 15)
    assert [each.name for each in outcome.set_aside] == ["0", "7", "14"]
    assert re.search(r"every run there failed: 0 \(\d+ runs\), 7 .*, 14 ", sentence(outcome))
    assert (outcome.verdict.word, outcome.scope) == ("better", "4 unseen instances")
    runs = list(outcome.runs)
    assert sum(run.has_failed for run in runs) < 0.1 * len(runs)


def test_with_solvers_that_set_different_instances_aside_the_means_come_with_a_warning():
    first, second = scenarios_of(replace(NAMED["light tails"], solvers=2, max_runs=60), 15, 0)
    first = replace(first, target=replace(first.target, subject=NAMED["hopeless instances"]))
    outcome, _ = study([first, second])
    assert any("not comparable" in note for note in caveats([outcome]))


def test_a_verdict_owes_nothing_to_the_other_solvers_but_their_number():
    first, second = scenarios_of(replace(NAMED["light tails"], solvers=2), 30, 0)
    tiny = Subject("tiny", (), bowl, normal(lambda x: 1))
    second = replace(second, target=replace(second.target, subject=tiny))
    (alone,), (together, _) = study([first]), study([first, second])
    assert together.record.challenger.parameters == alone.record.challenger.parameters
    assert replace(together.verdict, p_value=alone.verdict.p_value) == alone.verdict


def test_a_deterministic_solvers_normalising_is_like_the_defaults_and_not_like_the_winner():
    record = outcome_of(NAMED["deterministic"], 30).record
    default, normalising, tuned = (
        bowl(arm.parameters["x"])
        for arm in (record.baseline, record.normalisation, record.challenger)
    )
    assert 0 < abs(normalising - default) < abs(normalising - tuned)


def test_no_run_that_is_compared_sets_an_unseen_instances_scale():
    record = outcome_of(NAMED["light tails"], 9).record
    seeds = {run.seed for run in record.normalisation.runs}
    assert seeds.isdisjoint(run.seed for run in record.baseline.runs)
    for instance in {run.instance for run in record.normalisation.runs}:
        costs = [run.cost for run in record.normalisation.runs if run.instance == instance]
        assert record.scales[instance] == pytest.approx(np.median(costs), rel=0.3)
