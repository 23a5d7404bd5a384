"""What is recommended where nothing is proved, and what would settle it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import capping, planted
from benchmarks.common import answered
from benchmarks.delivered.studies import Terms
from benchmarks.delivered.studies import scenario_of as scenario_on_table
from benchmarks.delivered.tables import Grid
from benchmarks.made_up import scenario_of
from benchmarks.scenarios import SCENARIOS
from swarmtune import tune
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.comparison.after_search import WinnerComparison, against_defaults
from swarmtune.tuning.comparison.outcome import outcomes_of
from swarmtune.tuning.comparison.recommendation import unproved_recommendation
from swarmtune.tuning.comparison.shortfall import shortfall_of
from swarmtune.tuning.comparison.verdict import judge
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.objectives.scoring.tail_risk import Tail
from swarmtune.tuning.report.advice import advice_on, retest_call, retest_options
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.scenario.identity import open_record
from tests.tuning.comparison.test_verdict import evidence_of

CHOICE = {"kind": {"values": ["usual", "other"], "default": "usual"}}


def evidence_with(differences, **changes):
    differences = np.array(differences, float).reshape(len(differences), -1)
    return evidence_of(np.full(differences.shape, 100.0), 100 + differences, **changes)


def word_for(unseen, training=None, trials=100, **changes):
    others = training and evidence_with(training, is_deterministic=True)
    evidence = evidence_with(unseen, **{"is_deterministic": True} | changes)
    return unproved_recommendation(evidence, others, trials).word


def mostly_better(values, instance, luck):
    """The other kind gains 10 on three instances in four, and loses 10 on the rest."""
    return 20 + (values["kind"] == "other") * (10 if instance % 4 == 0 else -10)


def test_a_lead_on_most_instances_is_likely_and_a_draw_is_not():
    assert word_for([-10] * 7 + [10] * 3) == "likely better"
    assert word_for([-10] * 5 + [10] * 5) == "keep the defaults"
    assert word_for([-1] * 9 + [30]) == "keep the defaults"


def test_the_training_instances_count_for_less_after_more_trials():
    unseen, training = [-10] * 4 + [10] * 6, [-10] * 12 + [10] * 4
    assert word_for(unseen, training, trials=3) == "likely better"
    assert word_for(unseen, training, trials=1000) == "keep the defaults"


def test_the_stated_chance_is_not_above_the_true_one():
    generator, stated, truths = np.random.default_rng(0), [], []
    for gain in generator.normal(0, 3, 400):
        evidence = evidence_with(generator.normal(-gain, 10, 10), is_deterministic=True)
        word, stakes, *_ = unproved_recommendation(evidence, None, 100)
        if word == "likely better":
            stated.append(stakes.probability)
            truths.append(gain > 0)
    assert len(truths) > 80
    assert np.mean(truths) > np.mean(stated) - 0.08


@pytest.mark.parametrize(("baseline_outliers", "is_taken"), [(0, False), (4, True)])
def test_a_lead_beside_rare_bad_runs_is_taken_only_if_the_defaults_have_them_too(
    baseline_outliers, is_taken
):
    differences = np.random.default_rng(0).normal(-10, 1, (10, 40))
    differences[0, 0] = differences[1, 0] = 1000
    differences[2 : 2 + baseline_outliers, 0] = -1000
    found = unproved_recommendation(evidence_with(differences), None, 100)
    assert (found.word == "likely better", found.fears_outliers) == (is_taken, not is_taken)


@pytest.mark.parametrize(("of_instances", "of_seeds"), [(10, 1), (0, 30)])
def test_the_advised_test_usually_proves_a_real_gain(of_instances, of_seeds):
    generator, proved = np.random.default_rng(0), []

    def tested(instances, seeds, gain, level_share):
        differences = generator.normal(-gain, of_instances, (instances, 1))
        differences = differences + generator.normal(0, of_seeds, (instances, seeds))
        evidence = evidence_with(differences, level_share=level_share)
        return evidence, judge([evidence], evidence.paired.measure)[0]

    lacks_instances = []
    while len(proved) < 20:
        evidence, verdict = tested(12, 8, 4, 0.5)
        shortfall = shortfall_of(evidence, verdict, 0.5)
        if verdict.word == "no clear difference" and shortfall and shortfall.instances < 200:
            _, again = tested(shortfall.instances, shortfall.seeds, -verdict.difference, 0.5)
            proved.append(again.word == "better")
            lacks_instances.append(shortfall.lacks_instances)
    assert sum(proved) >= 13
    assert np.mean(lacks_instances) > 0.9 if of_instances else np.mean(lacks_instances) < 0.5


def test_a_likely_gain_is_exported_with_its_stakes_and_what_would_settle_it():
    (outcome,) = planted.study([scenario_of(mostly_better, CHOICE, range(36))])
    export, text = export_of(outcome), sentence(outcome)
    assert (export.verdict, export.recommendation) == ("no clear difference", "likely better")
    assert outcome.conclusion == "likely better"
    assert export.parameters == export.candidate == {"kind": "other"}
    assert export.defaults == {"kind": "usual"}
    assert outcome.recommendation.stakes.gain == pytest.approx(5, abs=0.5)
    assert "is likely better" in text and "not proved" in text and "Keep" not in text
    advice = next(advice_on(outcome, lambda lack: " ".join(retest_options(outcome, lack))))
    assert "short of instances" in advice.text and advice.lines == ("--instances MORE",)


def test_a_study_of_an_earlier_release_keeps_its_defaults():
    (outcome,) = planted.study([scenario_of(mostly_better, CHOICE, range(36))])
    old = replace(outcome, search=outcome.search.model_copy(update={"needs_proof": True}))
    assert export_of(old).parameters == {"kind": "usual"}
    assert old.conclusion == "no clear difference"


def test_a_test_that_is_short_of_seeds_names_how_many():
    def error(values, instance, luck):
        return luck.gauss(50 - 3 * (values["kind"] == "other"), 10)

    outcomes = (
        planted.study([scenario_of(error, CHOICE, range(3), test_runs=20, max_runs=20, seed=seed)])[
            0
        ]
        for seed in range(10)
    )
    outcome = next(
        each
        for each in outcomes
        if each.recommendation.word == "likely better" and each.verdict.difference < -2
    )
    (line,) = next(advice_on(outcome, lambda lack: retest_call(outcome, lack))).lines
    assert 40 <= int(line.removeprefix("result.retest(test_runs=").removesuffix(")")) <= 2000


def test_a_likely_gain_reaches_the_result_and_its_export_replays():
    def solver(parameters, instance, seed):
        return 100 + (parameters["kind"] == "other") * (10 if instance % 4 == 0 else -10)

    instances, unseen = list(range(12)), list(range(12, 24))
    result = tune(solver, CHOICE, instances, unseen=unseen, deterministic=True, workers=1)
    assert (result.verdict, result.recommendation) == ("no clear difference", "likely better")
    assert (result.parameters, result.defaults) == ({"kind": "other"}, {"kind": "usual"})
    assert json.loads(result.export.read_text())["parameters"] == result.parameters
    assert "result.retest(instances=more)" in str(result)
    assert 'class="verdict likely"' in result.report.read_text()
    result.replay()
    assert result.retest(instances=list(range(24, 80))).recommendation == "proved better"


def test_a_retest_spends_no_level_on_seeds_that_have_changed_nothing():
    def solver(parameters, instance, seed):
        return 100 + (parameters["kind"] == "other") * (10 if instance % 4 == 0 else -10)

    result = tune(solver, CHOICE, list(range(12)), unseen=list(range(12, 24)), workers=1)
    assert "result.retest(instances=more)" in str(result)
    with pytest.raises(InputError, match="only other instances"):
        result.retest()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "most"),
    [
        # A test of 400 runs misses what strikes 1 % of them once in 56 studies.
        ("disasters outweigh the gain", 1),
        ("disasters, and no other noise", 0),
        # By chance, the defaults may have more of them in a test.
        ("disasters everywhere, and more with the gain", 1),
    ],
)
def test_rare_ruinous_runs_are_seldom_recommended(name, most):
    (subject,) = (each for each in SCENARIOS if each.name == name)
    assert sum(planted.result(subject, 30, seed).is_loss for seed in range(500, 520)) <= most


@pytest.mark.long
def test_a_threefold_gain_is_usually_exported_beside_crashes_and_awful_runs():
    (subject,) = (each for each in SCENARIOS if each.name.startswith("threefold"))
    assert sum(planted.result(subject, 30, seed).is_gain for seed in range(500, 510)) >= 8
    timed = capping.TRAPS[-1]
    assert sum(capping.result(timed, seed).is_gain for seed in range(500, 510)) >= 4


def test_a_larger_gain_on_a_training_instance_never_speaks_against_the_candidate():
    noise = np.random.default_rng(0).normal(0, 0.05, (3, 160))
    unseen = evidence_with(noise - noise.mean(axis=1, keepdims=True) - 0.01)
    for gain in (0.1, 9, 90):
        training = evidence_with([[-gain] * 10, *[[-0.05] * 10] * 5])
        assert unproved_recommendation(unseen, training, 100).stakes.gain > 0


def test_the_searchs_slow_instances_do_not_cancel_a_speed_up_on_quick_ones():
    times = np.array([0.01, 0.003])[:, None, None] * np.random.default_rng(0).uniform(1, 2, (9, 50))
    table = Grid([{"kind": "usual"}, {"kind": "other"}], times, 0, cutoff=1.0)
    scenario = scenario_on_table(table, Terms("quick", 9, 500, 0))
    evaluator = Evaluator(scenario)
    evaluator.begin("test")
    tail = Tail(loss=9.0, attainable_gain=2.0)  # As where the search's instances take seconds.
    trials = [Trial(number=0, parameters=scenario.default)]
    test = WinnerComparison(evaluator, against_defaults(scenario, {"kind": "other"}), trials, tail)
    study = open_record([scenario])
    study.comparisons = [answered(test.run(), lambda job: job.execute())]
    (outcome,) = outcomes_of(study)
    assert outcome.record.outlier > 0
    assert outcome.verdict.word == "better"
