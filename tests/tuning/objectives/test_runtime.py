"""Searches and verdicts for time, on made-up solvers."""

import random
import re

import numpy as np
import pytest

from benchmarks.capping import CUTOFF, LANDSCAPES, TRAPS, result, scenario_of, searched
from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.runtime.censoring import imputed
from swarmtune.tuning.report.caveats import caveats
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.scenario.seeds import stream_of
from tests.support import simulated

STEEP = LANDSCAPES[1]


def fields_of(job):
    return job.target.run_once(job, None).for_time(job.cap, CUTOFF)


def test_only_the_searchs_candidates_are_capped_and_by_the_incumbents_times():
    outcome, jobs = simulated([scenario_of(STEEP, 1, max_runs=150)], fields_of)
    assert {stream_of(job.seed) for job in jobs if job.cap} == {"search"}
    defaults, first = outcome.search.trials[0].runs[:3], jobs[3]
    assert [job.cap for job in jobs[:3]] == [None] * 3
    assert 1 < first.cap / sum(run.cost for run in defaults) < 1.52
    capped = [run for run in outcome.runs if run.capped]
    assert len(capped) > 10 and all(run.cost == run.cap < CUTOFF for run in capped)
    assert sum(len(trial.runs) for trial in outcome.search.trials) <= 150
    assert re.search(
        r"[\d.]+ times faster \([\d.]+ to [\d.]+\), with PAR10 [\d.]+ s against", sentence(outcome)
    )

    _, jobs = simulated([scenario_of(STEEP, 1, max_runs=60, capping=False)], fields_of)
    assert not any(job.cap for job in jobs)


def test_capping_searches_well_for_less_than_half_the_solvers_time():
    (regret, spent), (_, whole) = (
        searched(STEEP, 0, max_runs=300, capping=each) for each in (True, False)
    )
    assert regret < 0.2 and spent < whole / 2  # The defaults' regret is 1.9.


def test_a_lower_bound_is_neither_the_time_nor_a_time_out():
    generator = np.random.default_rng(0)
    instances, configurations = np.divmod(np.arange(1200), 40)
    truth = generator.normal(0, 1, 30)[instances] + np.linspace(0, 1.5, 40)[configurations]
    truth += generator.normal(0, 0.5, 1200)
    caps = np.array([np.median(truth[instances == each]) for each in range(30)])[instances]
    is_bound = truth > caps
    filled, _ = imputed(np.minimum(truth, caps), is_bound, instances, configurations)
    assert (filled[is_bound] > caps[is_bound]).all() and (filled == truth)[~is_bound].all()
    assert abs((filled - truth)[is_bound].mean()) < 0.1 < 0.4 < (truth - caps)[is_bound].mean()


@pytest.mark.parametrize("scenario", TRAPS, ids=lambda each: each.name)
def test_no_trap_is_recommended(scenario):
    assert not result(scenario, 0, runs=250).is_wrong


def steady(job, **changes):
    """Twice as fast where x0 is above the default."""
    time = (1 if job.parameters["x0"] > 0.5 else 2) * random.Random(job.seed).uniform(1, 1.1)
    return {"cost": time, "cap": CUTOFF, "answer": 1.0} | changes


def small(**settings):
    return [scenario_of(TRAPS[0], 0, **{"max_runs": 60, "capping": False} | settings)]


@pytest.mark.parametrize("penalty", [1, 10])
def test_the_speed_up_is_the_ratio_of_the_penalised_means(penalty):
    def answer(job):
        is_late = job.parameters["x0"] <= 0.5 and job.seed % 5 == 0
        return (
            steady(job, cost=None, failure="late", status=Status.TIMEOUT)
            if is_late
            else steady(job)
        )

    outcome, _ = simulated(small(penalty=penalty), answer)
    unseen = {each.fingerprint for each in outcome.paired.instances}
    default, tuned = (
        [run.cost or penalty * CUTOFF for run in arm.runs if run.instance in unseen]
        for arm in (outcome.record.baseline, outcome.record.challenger)
    )
    ratio, (low, high) = outcome.verdict.speed_up
    assert ratio == pytest.approx(np.mean(default) / np.mean(tuned)) and 1 < low < ratio < high
    assert f"with PAR{penalty} " in sentence(outcome)
    assert f"0 time-outs against {default.count(penalty * CUTOFF)} (" in sentence(outcome)


def test_without_a_cutoff_a_crash_is_still_slower_than_any_run():
    def answer(job):
        crash = {"cost": None, "failure": "crashed"} if job.parameters["x0"] > 0.5 else {}
        return steady(job, cap=None, is_counted=True) | (crash if job.seed % 3 else {})

    assert simulated(small(), answer)[0].verdict.word != "better"


def test_a_candidate_with_another_answer_is_flagged_and_an_honest_one_wins():
    def answer(job):
        return steady(job, cost=0.01, answer=2.0) if job.parameters["x1"] > 0.7 else steady(job)

    outcome, _ = simulated(small(max_runs=120), answer)
    assert outcome.verdict.word == "better" and outcome.record.challenger.parameters["x1"] <= 0.7
    for trial in outcome.search.trials:
        assert (trial.outcome == "flagged") == (trial.parameters["x1"] > 0.7)
    assert any("gave 2 where the defaults give 1" in note for note in caveats([outcome]))


def test_a_wrong_answer_that_only_the_test_meets_keeps_the_defaults():
    (scenario,) = small()

    def answer(job):
        is_wrong = job.parameters != scenario.default and job.instance is scenario.unseen[0]
        return steady(job, answer=2.0 if is_wrong else 1.0)

    outcome, _ = simulated([scenario], answer)
    assert outcome.verdict.objection == "answers" and "It is flagged" in sentence(outcome)
    assert outcome.recommended.parameters == scenario.default


@pytest.mark.parametrize("position", [0, 7, 19])
def test_the_winners_answer_is_checked_on_every_training_instance(position):
    (scenario,) = small(max_runs=30)

    def answer(job):
        is_wrong = (
            job.parameters != scenario.default and job.instance is scenario.training[position]
        )
        return steady(job, answer=2.0 if is_wrong else 1.0)

    outcome, jobs = simulated([scenario], answer)
    assert outcome.recommended.parameters == scenario.default
    assert len(jobs) <= sum(RunBudget(scenario).by_stage.values())


def test_a_candidate_that_always_crashes_on_a_training_instance_is_not_better():
    (scenario,) = small(test_runs=2)

    def answer(job):
        crashes = job.parameters["x0"] > 0.5 and job.instance is scenario.training[-1]
        return steady(job, cost=None, failure="crashed") if crashes else steady(job)

    outcome, _ = simulated([scenario], answer)
    assert outcome.verdict.objection == "crashes"
    assert f"fails on {scenario.training[-1].name}, which the defaults solve" in sentence(outcome)


@pytest.mark.parametrize(("is_work", "shown"), [(False, "PAR10 500 ms"), (True, "PAR10 0.500")])
def test_work_gets_no_unit_though_it_is_near_the_cpu_time(is_work, shown):
    def answer(job):
        return steady(job, cost=0.5, reported=0.5, cpu_seconds=0.5, is_work=is_work)

    assert shown in sentence(simulated(small(), answer)[0])


def test_a_winner_that_takes_longer_by_the_clock_is_not_faster():
    def answer(job):
        return steady(job, reported=1, elapsed=9 if job.parameters["x0"] > 0.5 else 2)

    outcome, _ = simulated(small(), answer)
    assert (outcome.verdict.objection, outcome.verdict.speed_up) == ("clock", None)
    assert "9.00 s a run against 2.00 s by the clock" in sentence(outcome)


def test_the_search_passes_over_a_candidate_that_waits_for_one_that_is_faster():
    def answer(job):
        if job.parameters["x1"] > 0.6:
            return steady(job, cost=0.1, elapsed=9)
        return steady(job, elapsed=steady(job)["cost"])

    outcome, _ = simulated(small(max_runs=120), answer)
    assert outcome.verdict.word == "better" and outcome.record.challenger.parameters["x1"] <= 0.6


def test_answers_that_vary_with_the_seed_are_compared_seed_by_seed():
    outcome, _ = simulated(small(max_runs=150), lambda job: steady(job, answer=float(job.seed)))
    assert outcome.verdict.word == "better"
    assert any("vary even with its defaults" in note for note in caveats([outcome]))


@pytest.mark.parametrize(
    ("tolerance", "expected", "given", "is_wrong"),
    [
        (None, 1e9, 1e9 + 1, True),
        (None, 0.1 + 0.2, 0.3, False),
        (None, 0.0, 1e-12, False),
        (None, 10.5, 10.501, True),
        (1e-4, 1e9, 1e9 + 1, False),
        (None, "SAT", "UNSAT", True),
        (None, 3.0, None, True),
    ],
)
def test_when_answers_differ(tolerance, expected, given, is_wrong):
    answers = Answers(tolerance)
    answers.see([Run(key="", instance="a", seed=1, answer=expected)])
    assert answers.is_wrong(Run(key="", instance="a", seed=2, answer=given)) == is_wrong
