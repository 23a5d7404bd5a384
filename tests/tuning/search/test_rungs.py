"""The search at cheap values, on made-up solvers whose cheap runs guide or mislead."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import pearsonr

from benchmarks import made_up, planted
from swarmtune.tuning.scenario.fidelity import pinned
from swarmtune.tuning.search.agreement import agreement_of

_BOWLS = made_up.Bowls([4, 3, 2, 1], seed=0)


def study(error, values, **settings):
    usual = made_up.scenario_of(error, _BOWLS.parameters, fidelity={"size": values}, **settings)
    full, jobs = {"size": values[-1]}, []
    scenario = replace(usual, space=pinned(usual.space, full), default=usual.default | full)
    (outcome,) = planted.study([scenario], jobs)
    searched = {job.key: job.parameters["size"] for job in jobs if job.seed < 2**30}
    assert len(searched) <= scenario.settings.max_runs
    return outcome, Counter(searched.values())


def faithful(values, instance, luck):
    return made_up.noisy(_BOWLS.regret(values), instance, luck, 0.4)


def misleading(values, instance, luck):
    """At the size 1, the best configurations are the worst."""
    error = faithful(values, instance, luck)
    return 60 - error if values["size"] == 1 else error


def failing(values, instance, luck):
    return None if values["size"] == 1 else faithful(values, instance, luck)


def test_cheap_runs_that_agree_take_most_of_the_search():
    outcome, runs = study(faithful, [1, 9], max_runs=500)
    assert runs[1] > 2 * runs[9]
    assert _BOWLS.regret(outcome.recommended.parameters) < 1


@pytest.mark.parametrize("error", [misleading, failing])
@pytest.mark.parametrize("values", [[1, 9], [1, 3, 9]])
def test_the_search_moves_up_one_rung_from_cheap_runs_that_mislead(error, values):
    outcome, runs = study(error, values, max_runs=500)
    assert [rung.misleads for rung in outcome.search.rungs] == [True, False][: len(values) - 1]
    assert runs[1] < 150 < runs[values[1]]
    assert _BOWLS.regret(outcome.recommended.parameters) < 1


@pytest.mark.parametrize(("allowed", "sizes"), [((1, 10, 100), [1, 10]), ((1, 100), [1])])
def test_values_far_apart_get_a_rung_between_them_if_the_solver_takes_it(allowed, sizes):
    def choosy(values, instance, luck):
        return misleading(values, instance, luck) if values["size"] in allowed else None

    outcome, runs = study(choosy, [1, 100], max_runs=500)
    assert [rung.values["size"] for rung in outcome.search.rungs] == sizes
    assert runs[10] > 150 if 10 in allowed else runs[10] == 2


@pytest.mark.parametrize("max_runs", [2, 10, 40, 120, 150])
def test_a_small_budget_still_ends_at_the_full_value(max_runs):
    outcome, _ = study(misleading, [1, 3, 9], max_runs=max_runs)
    assert {trial.parameters["size"] for trial in outcome.search.trials} == {9}


def test_the_attainable_correlation_is_what_noise_leaves_of_a_true_order():
    generator = np.random.default_rng(0)
    truth = generator.standard_normal((4000, 1))
    cheap, full = (truth + noise * generator.standard_normal((4000, 4)) for noise in (1, 3))
    found = agreement_of([(cheap, full)])
    assert found.correlation == pytest.approx(pearsonr(cheap.mean(1), full.mean(1))[0], abs=0.01)
    assert found.attainable == pytest.approx((1 + 1 / 4) ** -0.5 * (1 + 9 / 4) ** -0.5, abs=0.03)
