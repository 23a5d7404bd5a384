"""Faults on single instances, which a test with few seeds cannot tell from chance."""

import random

import pytest

from benchmarks.made_up import scenario_of
from swarmtune.tuning.scenario.seeds import stream_of
from tests.support import simulated

SPACE = {"x": {"low": 0.0, "high": 1.0, "default": 0.1}}


def scenario(seed=0, **spec):
    return scenario_of(None, SPACE, range(60), spec, max_runs=100, seed=seed, test_runs=None)


def result(job, crashes):
    if crashes:
        return {"failure": "crashed"}
    return {"cost": 140 - 30 * (job.parameters["x"] > 0.2) + random.Random(job.seed).random()}


@pytest.mark.parametrize("spec", [{}, {"deterministic": True}], ids=["random", "deterministic"])
@pytest.mark.parametrize("position", [0, 25, 39, 59])
def test_a_candidate_that_always_crashes_on_any_one_instance_is_not_recommended(position, spec):
    own = scenario(**spec)
    fatal = own.instances[position]

    def answer(job):
        return result(job, job.parameters["x"] > 0.2 and job.instance is fatal)

    outcome, _ = simulated([own], answer)
    assert outcome.recommended.parameters == own.default
    assert outcome.evidence.broken == [fatal.name]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", [0.03, 0.3])
def test_chance_failures_veto_nothing(rate, seed):
    def answer(job):
        return result(job, random.Random(f"{job.parameters} {job.seed}").random() < rate)

    outcome, _ = simulated([scenario(seed)], answer)
    assert any(run.failure for run in outcome.runs) and not outcome.evidence.broken
    assert outcome.verdict.word == "better" or rate > 0.1  # So many drown the gain in the mean.


def test_an_instance_that_the_defaults_cannot_solve_either_costs_few_runs_and_no_veto():
    own = scenario()
    outcome, jobs = simulated([own], lambda job: result(job, job.instance is own.unseen[0]))
    assert outcome.verdict.word == "better"
    tested = [
        job for job in jobs if job.instance is own.unseen[0] and stream_of(job.seed) == "test"
    ]
    assert len(tested) <= 5
