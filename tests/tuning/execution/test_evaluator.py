"""Studies within a time, on a made-up clock."""

import math
import random
from collections import Counter
from types import SimpleNamespace

import pytest

from benchmarks.capping import TRAPS, scenario_of
from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.execution import evaluator
from swarmtune.tuning.ledger.run import Status
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.scenario.seeds import stream_of
from tests.support import simulated


@pytest.fixture
def study(monkeypatch):
    """On one worker. Gives the outcome, the time at its end, and that of each stage."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(evaluator, "time", clock)

    def run(seconds_of, **settings):
        stages = Counter()

        def answer(job):
            seconds = seconds_of(job) * random.Random(job.key).uniform(0.8, 1.2)
            seconds, left = min(seconds, job.cap or math.inf), job.deadline - clock.now
            clock.now += min(seconds, left)
            if seconds > left:
                return {"status": Status.CANCELLED, "seconds": left}
            stages[stream_of(job.seed)] += seconds
            cost = (
                seconds
                if job.timed
                else 2 - job.parameters["x0"] + random.Random(job.seed).random()
            )
            return {
                "cost": cost,
                "status": Status.CAPPED if seconds == job.cap else Status.OK,
                "cpu_seconds": seconds,
                "seconds": seconds,
            }

        return (
            simulated([scenario_of(TRAPS[0], 0, sampler="random", **settings)], answer)[0],
            clock.now,
            stages,
        )

    return run


def faster(job):
    return 40 - 30 * job.parameters["x0"]


def in_test(job):
    return stream_of(job.seed) == "test"


@pytest.mark.parametrize("tune_for", ["cost", "time"])
@pytest.mark.parametrize("hours", [1, 8])
def test_max_time_is_kept_and_mostly_used(study, tune_for, hours):
    outcome, now, stages = study(faster, max_time=f"{hours}h", tune_for=tune_for)
    assert 0.85 < now / (3600 * hours) <= 1
    assert outcome.verdict.word == "better" and outcome.summaries[1].runs >= 25
    assert min(stages.values()) > 0 and len(stages) == 3
    assert stages["search"] / now > (0.55 if hours == 8 else 0.3)  # Few runs go mostly to the test.


def test_unseen_instances_that_are_far_slower_get_a_smaller_test(study):
    outcome, now, _ = study(lambda job: faster(job) * (1 + 9 * in_test(job)), max_time="8h")
    assert now <= 8 * 3600 and 10 <= outcome.summaries[1].runs < 30


def test_max_runs_still_holds_beside_a_roomy_max_time(study):
    alone, roomy = (study(faster, max_runs=80, **more)[0] for more in ({}, {"max_time": "999h"}))
    assert alone.search.trials == roomy.search.trials
    assert alone.summaries[1].runs == roomy.summaries[1].runs


@pytest.mark.parametrize("tune_for", ["cost", "time"])
def test_max_cpu_time_bounds_the_search_and_the_confirmation(study, tune_for):
    outcome, _, stages = study(faster, max_cpu_time="2h", tune_for=tune_for)
    assert 0.9 < (stages["search"] + stages["confirm"]) / 7200 <= 1 and stages["confirm"]
    assert outcome.verdict.word == "better" and stages["test"] < 7200


def test_a_candidate_that_hangs_until_the_time_is_up_is_not_called_better(study):
    tested = []

    def hanging(job):
        tested.extend([job] if in_test(job) and job.parameters["x0"] != 0.5 else [])
        return 1e9 if tested[40:] and job is tested[40] else faster(job)

    outcome, now, _ = study(hanging, max_time="8h")
    assert now <= 8 * 3600 and outcome.verdict.p_value < 0.05
    assert outcome.verdict.word != "better" and "when the time ran out" in sentence(outcome)


def test_time_for_a_few_runs_gives_no_verdict_and_says_so(study):
    outcome, now, _ = study(faster, max_time=300, tune_for="cost")
    assert now <= 300 and all(trial.runs for trial in outcome.search.trials)
    assert "too few runs for a verdict" in sentence(outcome) and "more time" in sentence(outcome)


def test_time_for_no_run_is_an_error(study):
    with pytest.raises(RunError, match="the time ran out before any run"):
        study(faster, max_time=20)
