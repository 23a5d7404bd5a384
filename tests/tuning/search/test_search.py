"""The search, the confirmation and the verdict, on made-up solvers whose truth is known."""

import math
import random

import pytest
from scipy import stats

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios
from swarmtune.tuning.scenario.settings import Settings
from tests.support import simulated

FINDER = Finder()
CASES = FINDER.find_all(["cap71_thesis", "cap72_thesis", "cap73_thesis", "cap74_thesis"])


class Found(Finder):
    def find_all(self, items, base=None):
        return CASES[:2] if items == ["training"] else CASES[2:]


def study(error, evaluations=lambda parameters, luck: 100, **settings):
    """`error(parameters, luck)` is a run's error in percent, or None for a failure."""
    usual = {"solvers": ["dpso"], "instances": ["training"], "unseen": ["unseen"]}
    usual |= {"space": "published", "max_runs": 300, "test_runs": 15, "ablation": False}
    scenarios = make_scenarios(Settings(**usual | settings), Found())

    def answer(job):
        luck = random.Random(job.key)
        percent = error(job.parameters, luck)
        return {
            "cost": None
            if percent is None
            else job.instance.best_known.value * (1 + percent / 100),
            "failure": "crashed" if percent is None else None,
            "evaluations": evaluations(job.parameters, luck),
        }

    return simulated(scenarios, answer)


def bowl(parameters, luck):
    return 10 * (parameters["inertia"] - 0.3) ** 2 + luck.expovariate(1)


@pytest.mark.parametrize("sampler", ["surrogate", "tpe", "cmaes", "random"])
def test_a_real_gain_is_found(sampler):
    outcome, _ = study(bowl, sampler=sampler)
    assert outcome.verdict.word == "better"
    assert outcome.recommended.parameters["inertia"] == pytest.approx(0.3, abs=0.25)
    assert (
        outcome.verdict.interval[0] < outcome.verdict.difference < outcome.verdict.interval[1] < 0
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "noise",
    [lambda luck: luck.lognormvariate(0, 1.5), lambda luck: 5.0 * (luck.random() < 0.1)],
    ids=["heavy tail", "mostly hits"],
)
def test_parameters_that_do_nothing_are_seldom_called_better(noise):
    def verdict(seed):
        settings = {"seed": seed, "max_runs": 60, "sampler": "random"}
        return study(lambda parameters, luck: noise(luck), **settings)[0].verdict.word

    # The rate is at most 2.5 %; at that, 16 of 300 would happen once in a few hundred tries.
    assert stats.binom.sf(15, 300, 0.025) < 0.005
    assert sum(verdict(seed) == "better" for seed in range(300)) <= 0.05 * 300


def test_between_equal_errors_fewer_evaluations_win():
    def evaluations(parameters, luck):
        return int(100 + 1000 * parameters["inertia"] + 50 * luck.random())

    outcome, _ = study(lambda parameters, luck: 0, evaluations)
    assert (outcome.verdict.word, outcome.verdict.measure) == ("better", "evaluations")


def test_a_candidate_that_is_worse_on_unseen_instances_is_called_so():
    calls = iter(range(10**6))

    def overfitted(parameters, luck):
        inertia = parameters["inertia"]
        return 5 * (inertia if next(calls) < 250 else 1 - inertia) + luck.random()

    outcome, _ = study(overfitted, max_runs=250)
    assert outcome.verdict.word == "worse"
    assert outcome.recommended is outcome.record.baseline


def test_the_stages_have_seeds_of_their_own_and_arms_share_them():
    outcome, jobs = study(bowl, ablation=True)
    record = outcome.record

    def pairs(*arms):
        return {(run.instance, run.seed) for arm in arms for run in arm.runs}

    confirmation, test = pairs(*outcome.search.finalists), pairs(record.baseline)
    stages = [
        pairs(*outcome.search.trials) - confirmation,
        confirmation,
        test,
        pairs(*outcome.search.ablation.probes),
    ]
    assert all(stages)
    assert len(set().union(*stages)) == sum(map(len, stages))
    assert pairs(record.challenger) == test
    assert len(test) == 4 * 15
    assert {instance for instance, _ in pairs(*outcome.search.trials)} == {
        each.fingerprint for each in CASES[:2]
    }
    assert jobs[0].parameters == record.baseline.parameters
    assert "dropped" in {trial.outcome for trial in outcome.search.trials}
    assert next(iter(outcome.search.importance.effects)) == "inertia"


@pytest.mark.parametrize("max_runs", [2, 3, 7, 10, 29, 64, 150])
@pytest.mark.parametrize("sampler", ["surrogate", "cmaes"])
def test_max_runs_is_never_exceeded(max_runs, sampler):
    outcome, jobs = study(bowl, max_runs=max_runs, sampler=sampler)
    assert len(jobs) - 2 * 4 * 15 <= max_runs
    assert all(trial.runs for trial in outcome.search.trials)


def test_a_configuration_that_always_fails_never_wins():
    def fragile(parameters, luck):
        return None if parameters["inertia"] < 0.5 else parameters["inertia"] + luck.random() / 9

    outcome, _ = study(fragile)
    assert outcome.record.challenger.parameters["inertia"] >= 0.5
    assert "failed" in {trial.outcome for trial in outcome.search.trials}
    assert math.isfinite(outcome.summaries[1].arpe)
    with pytest.raises(RunError, match="crashed"):
        study(lambda parameters, luck: None)


@pytest.mark.parametrize("inertia", [0.3, 0.9])
def test_a_space_with_nothing_to_search_tests_the_fixed_values(inertia):
    fixed = {"swarm_ratio": 1, "inertia": inertia, "cognitive": 0.5, "social": 0.5}
    outcome, jobs = study(bowl, parameters={"dpso": fixed})
    assert outcome.record.challenger.parameters["inertia"] == inertia
    assert outcome.verdict.word == ("better" if inertia == 0.3 else "no clear difference")
    assert len(jobs) < 2 * 4 * 15 + 100


def test_the_winner_keeps_to_a_narrowed_range():
    outcome, _ = study(bowl, parameters={"dpso": {"inertia": [0.5, 0.6]}})
    assert all(0.5 <= trial.parameters["inertia"] <= 0.6 for trial in outcome.search.trials[1:])
