"""The test of a constraint, beside exact distributions, and whole studies that know the truth."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import constraints as benchmark
from benchmarks import made_up, planted
from swarmtune.tuning.comparison.constraints import Terms, checks_of
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.objectives.constraint_text import constraints_in
from swarmtune.tuning.params import DEFAULT_PARAMS

SCENARIO = made_up.scenario_of(None, {"x": [0.0, 1.0]}, range(30))


def runs_of(table):
    """A row for each instance. None is a crash, and NaN a run that gives no `x`."""
    return [
        Run(
            key=f"{instance.name} {seed}",
            instance=instance.fingerprint,
            seed=seed,
            status=Status.CRASHED if x is None else Status.OK,
            cost=None if x is None else 100,
            metrics=None if x is None or np.isnan(x) else {"x": x},
        )
        for instance, row in zip(SCENARIO.instances, table, strict=False)
        for seed, x in enumerate(row)
    ]


def check(text, new, old=None, samples_instances=False, has_no_noise=False, searched=()):
    sides, measure = (runs_of(new if old is None else old), runs_of(new)), SCENARIO.measure_on
    terms = Terms(samples_instances, has_no_noise, 1.0, 0.9, searched)
    return checks_of(constraints_in([text]), measure(SCENARIO.instances), sides, terms)[1][0]


@pytest.mark.parametrize("failures", [0, 2, 5, 9])
def test_a_share_is_about_as_sure_as_the_exact_binomial_test_makes_it(failures):
    exact = 1 - stats.binomtest(failures, 200, 0.05, alternative="less").pvalue
    crashing = check("failures <= 5 %", [[None] * failures + [1] * (200 - failures)])
    high = check("quantile(x, 0.95) <= 1", [[2] * failures + [1] * (200 - failures)])
    assert [crashing.confidence, high.confidence] == pytest.approx([exact] * 2, abs=0.04)


@pytest.mark.long
@pytest.mark.parametrize(
    ("text", "shape", "samples_instances"),
    [
        (f"mean(x) <= {np.exp(0.125)}", (2, 30), False),
        (f"mean(x) <= {np.exp(0.125)}", (30, 1), True),
        (f"quantile(x, 0.9) <= {np.exp(0.5 * stats.norm.ppf(0.9))}", (10, 8), False),
        ("mean(x) >= defaults", (6, 5), False),
        ("median(x) <= defaults", (20, 3), True),
    ],
)
def test_what_lies_at_the_limit_is_seldom_proved_to_keep_it(text, shape, samples_instances):
    tables = np.random.default_rng(0).lognormal(0, 0.5, (400, 2, *shape))
    found = [check(text, new, old, samples_instances) for new, old in tables]
    assert sum(each.is_kept and each.is_proved for each in found) <= 30  # 5 %, and chance.
    assert 120 <= sum(each.confidence < 0.5 for each in found) <= 340


def test_instances_weigh_the_same_and_a_crash_has_no_output():
    found = check("mean(x) <= 5", [[1, 1, 1, 1], [8, None]], has_no_noise=True)
    assert (found.statistic, found.is_kept, found.is_proved) == (4.5, True, True)


def test_a_finished_run_without_the_output_breaks_the_limit():
    for text in ("mean(x) <= 5", "min(x) >= 0", "mean(x) <= 2 * defaults"):
        assert not check(text, [[1] * 50 + [np.nan]]).is_kept


def test_a_mean_is_not_proved_by_two_runs_nor_beside_an_outlier_that_the_search_met():
    usual, trial = [[10, 11] * 15], Arm(parameters={}, runs=runs_of([[20, 22, 2000]]))
    assert check("mean(x) <= 50", usual).is_proved
    assert not check("mean(x) <= 50", usual, searched=[trial]).is_proved
    assert not check("mean(x) <= 50", [[10, 11]]).is_proved


@pytest.mark.parametrize("seed", range(6))
def test_a_short_search_does_not_flee_from_failures_to_the_far_corner(seed):
    def error(values, instance, luck):
        return (
            None if values["x"] < 0.4 and luck.random() < 0.3 else 10 * values["x"] + luck.random()
        )

    space = {"x": {"low": 0.0, "high": 1.0, "default": 0.9}}
    scenario = made_up.scenario_of(
        error, space, range(6), max_runs=100, seed=seed, constraints=["failures == 0"]
    )
    assert planted.study([scenario])[0].record.challenger.parameters["x"] < 0.75


def test_a_limit_on_every_run_is_never_proved_but_one_run_breaks_it():
    kept, broken = (check("max(x) < 2", [[1] * 500 + [last]]) for last in (1, 2))
    assert (kept.is_kept, kept.is_proved) == (True, False)
    assert (broken.is_kept, broken.is_proved, broken.beyond) == (False, True, 1)


def test_a_limit_that_no_run_comes_near_changes_no_trial():
    def error(values, instance, luck):
        return made_up.noisy(9 * (values["x"] - 0.8) ** 2, instance, luck, 0.4)

    def trials(**settings):
        scenario = made_up.scenario_of(error, {"x": [0.0, 1.0]}, max_runs=120, **settings)
        return [trial.parameters for trial in planted.study([scenario])[0].search.trials]

    assert trials(constraints=["failures == 0"]) == trials()


@pytest.mark.long
@pytest.mark.parametrize("number", range(len(benchmark.SUBJECTS)))
def test_exports_keep_the_limit_and_most_of_the_gain(number):
    found = [benchmark.result(number, 30, 400, DEFAULT_PARAMS, seed) for seed in range(900, 905)]
    assert sum(each.breaks for each in found) <= 1
    assert np.median([each.share for each in found]) > 0.5
