"""Verdicts on made-up test runs."""

import numpy as np
import pytest

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.comparison.paired import PairedRuns
from swarmtune.tuning.comparison.verdict import Evidence, judge
from swarmtune.tuning.ledger.records import (
    ComparisonRecord,
    InstanceRecord,
    Side,
    StudyRecord,
    TargetRecord,
)
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives import objective_of
from swarmtune.tuning.objectives.errors import error_measure
from swarmtune.tuning.params import DEFAULT_PARAMS
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.stats.resampling import missed_rate

REPEATS = 100


def evidence_of(default, tuned, scales=None, evaluations=None, **changes):
    """Each side has a row of costs for each instance. NaN is a failed run."""
    known = BestKnown(100, True, 1e-6) if evaluations else None
    instances = [
        InstanceRecord(
            **{"name": str(row), "fingerprint": str(row), "known_as": None, "problem": "own"},
            **{"size": 1, "sign": 1, "unseen": True, "logarithmic": False, "best_known": known},
            scale=None if known else scales[row] if scales else 100,
        )
        for row in range(len(default))
    ]
    before, after = (
        [
            Run(key="", instance=str(row), seed=seed, evaluations=count).model_copy(
                update={"status": Status.CRASHED} if np.isnan(cost) else {"cost": float(cost)}
            )
            for (row, seed), cost in np.ndenumerate(costs)
        ]
        for costs, count in zip((default, tuned), evaluations or (0, 0), strict=True)
    )
    paired = PairedRuns(error_measure(instances).see(before + after), before, after)
    return Evidence(paired, counts_evaluations=bool(evaluations), **changes)


def outcome_of(evidence):
    measure, instances = evidence.paired.measure, evidence.paired.instances
    sides = {
        side: Side(parameters={}, label=role, role=role, phrase=role, target=TargetRecord(name="x"))
        for side, role in (("baseline", "baseline"), ("challenger", "contender"))
    }
    record = ComparisonRecord(definition="", budget=Budget(), **sides)
    record.baseline.runs, record.challenger.runs = (
        evidence.paired.baseline,
        evidence.paired.challenger,
    )
    study = StudyRecord.model_construct(settings={}, instances=instances, comparisons=[record])
    (verdict,) = judge([evidence], measure)
    return Outcome(study, record, objective_of({}), measure, evidence, verdict, DEFAULT_PARAMS)


def verdict_and_words(*arguments, **keywords):
    outcome = outcome_of(evidence_of(*arguments, **keywords))
    return outcome.verdict, sentence(outcome)


def times_better(draw, **keywords):
    generator = np.random.default_rng(0)
    words = [verdict_and_words(*draw(generator), **keywords)[0].word for _ in range(REPEATS)]
    return words.count("better")


def noisy(mean, shape, seed=0):
    return np.random.default_rng([seed, int(mean)]).normal(mean, 2, shape)


@pytest.mark.long
@pytest.mark.parametrize("shape", [(3, 100), (33, 9), (100, 3)], ids=str)
def test_a_candidate_whose_rare_disasters_outweigh_its_gain_is_seldom_better(shape):
    def draw(generator):
        usual = generator.uniform(0.9, 1.1, (2, *shape))
        return 15 * usual[0], np.where(generator.random(shape) < 0.02, 1000, 10 * usual[1])

    assert times_better(draw) <= 5


@pytest.mark.parametrize("shape", [(3, 30), (100, 1)], ids=str)
def test_a_lower_median_with_a_higher_mean_is_better_only_by_rank(shape):
    def draw(generator):
        return generator.lognormal(0, 0.3, shape), generator.lognormal(-0.9, 1.68, shape)

    assert times_better(draw) <= 5
    assert times_better(draw, by_rank=True) >= 90


@pytest.mark.parametrize(("shape", "noise"), [((10, 27), 1), ((30, 8), 1), ((100, 1), 0)], ids=str)
def test_instances_that_favour_either_side_are_no_evidence(shape, noise):
    def draw(generator):
        default, tuned = generator.normal(100, noise, (2, *shape))
        return default, tuned + generator.normal(0, 1, (shape[0], 1))

    assert times_better(draw, is_deterministic=not noise) <= 5


@pytest.mark.parametrize(
    ("instances", "words"), [(9, "these instances alone"), (10, "new instances like them")]
)
def test_the_sentence_says_what_it_speaks_for_and_what_it_could_have_missed(instances, words):
    verdict, text = verdict_and_words(noisy(100, (instances, 5)), noisy(80, (instances, 5)))
    assert verdict.word == "better"
    assert words in text
    rate = missed_rate(5 * instances)
    assert (1 - rate) ** (5 * instances) == pytest.approx(0.05)
    assert f"up to {100 * rate:.2g} % of runs" in text


@pytest.mark.parametrize("instances", [1, 4, 30])
def test_a_deterministic_solver_gets_no_p_value_of_zero(instances):
    sides = noisy(100, (instances, 1)), noisy(80, (instances, 1))
    verdict, text = verdict_and_words(*sides, is_deterministic=True)
    assert verdict.word == "better"
    assert verdict.p_value > 0
    assert ("exactly" in text) == (instances < 10)


def test_a_deterministic_solver_that_is_behind_on_one_of_few_instances_is_not_better():
    verdict, _ = verdict_and_words(
        [[100], [100], [100]], [[80], [80], [101]], is_deterministic=True
    )
    assert verdict.word == "no clear difference"


def test_several_verdicts_need_more_evidence_than_one():
    close = evidence_of(np.full((1, 6), 100), [[99, 98, 97, 96, 95, 94]])
    idle = evidence_of(noisy(100, (1, 6)), noisy(100, (1, 6), seed=1))
    (alone,), (among, *_) = (judge(own, idle.paired.measure) for own in ([close], [close, idle]))
    assert (alone.word, among.word) == ("better", "no clear difference")
    assert among.p_value == pytest.approx(2 * alone.p_value)


@pytest.mark.parametrize("misses", range(8))
def test_as_many_hits_in_far_fewer_evaluations_are_better_however_often_the_default_misses(misses):
    default, tuned = np.full((2, 5, 30), 100)
    default[0, :misses] = 101
    assert verdict_and_words(default, tuned, evaluations=(1000, 100))[0].word == "better"
    if misses:
        assert verdict_and_words(tuned, default, evaluations=(1000, 100))[0].word != "better"


def test_a_lead_is_not_better_above_a_worse_mean_cost():
    scales = [1] * 19 + [10**6]
    default, tuned = (noisy(mean, (20, 5)) * np.c_[scales] / 100 for mean in (100, 70))
    tuned[-1] = 1.05 * default[-1]
    verdict, text = verdict_and_words(default, tuned, scales)
    assert verdict.p_value < 0.01
    assert verdict.word == "no clear difference"
    assert "its mean cost is worse" in text


def test_by_rank_the_sentence_owns_up_to_a_worse_mean_cost():
    default, tuned = noisy(100, (20, 5)), noisy(70, (20, 5))
    tuned[-1] = 1000
    verdict, text = verdict_and_words(default, tuned, [1] * 19 + [10**6], by_rank=True)
    assert verdict.word == "better"
    assert "Its mean cost is worse" in text


def test_the_sentence_says_when_a_few_runs_decide_the_mean():
    default, tuned = noisy(100, (3, 40)), noisy(80, (3, 40))
    assert "A few runs" not in verdict_and_words(default, tuned)[1]
    tuned[0, :2] = 1000
    assert "2 of the 120 pairs" in verdict_and_words(default, tuned)[1]


def test_a_ruin_that_only_the_search_met_weighs_on_the_verdict():
    sides = noisy(100, (3, 10)), noisy(90, (3, 10))
    words = [verdict_and_words(*sides, outlier=loss)[0].word for loss in (0, 1000)]
    assert words == ["better", "no clear difference"]


@pytest.mark.parametrize("gain", [1, 99])
def test_one_crash_does_not_undo_a_clear_gain(gain):
    default, tuned = (mean + noisy(0, (3, 30), mean) / 20 for mean in (100, 100 - gain))
    tuned[0, 0] = np.nan
    verdict, text = verdict_and_words(default, tuned)
    assert verdict.word == "better"
    assert "1 against 0 of 90 test runs failed" in text
    asked = evidence_of(default, tuned)
    assert asked.paired.challenger[0].cost > default[0].max()
    assert "each failed run counted as a bad one" in text


def test_a_candidate_that_fails_clearly_more_often_is_not_better():
    default, tuned = noisy(100, (3, 100)), noisy(10, (3, 100))
    tuned[:, :8] = np.nan
    verdict, text = verdict_and_words(default, tuned)
    assert verdict.word == "no clear difference"
    assert "fails clearly more often" in text


def test_a_candidate_that_fails_less_at_the_same_cost_is_better():
    default, tuned = noisy(100, (3, 30)), noisy(100, (3, 30), seed=1)
    default[:, :10] = np.nan
    assert verdict_and_words(default, tuned)[0].word == "better"
