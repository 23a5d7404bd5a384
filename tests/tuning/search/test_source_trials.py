"""What the model makes of an earlier study, on made-up solvers whose truth is known."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchmarks import warm
from benchmarks.made_up import scenario_of
from benchmarks.planted import study
from swarmtune.tuning.search.sampling.gaussian_process import GaussianProcess, Observations
from swarmtune.tuning.search.warm_start import warm_started
from swarmtune.tuning.space.cube import Cube

CUBE = Cube(scenario_of(None, {"x": [0.0, 1.0], "y": [0.0, 1.0]}).space.distributions)


def fitted(earlier_best):
    """To 15 trials whose best x is 0.3, and 60 earlier ones."""
    generator = np.random.default_rng(0)
    vectors, best = generator.random((75, 2)), np.repeat([0.3, earlier_best], [15, 60])
    scores = 6 * abs(vectors[:, 0] - best) + generator.normal(0, 0.2, 75) - 2
    model = GaussianProcess(CUBE, np.full(2, 0.5))
    for _ in range(3):
        model.fit(Observations(vectors, scores, np.full(75, 0.3), np.zeros((2, 75, 75)), 60), True)
    return model


def test_source_trials_are_believed_as_far_as_new_runs_bear_them_out():
    line = np.column_stack([np.linspace(0, 1, 101), np.full(101, 0.5)])
    true, false = fitted(0.3), fitted(0.9)
    assert false._hyper.correlation < 0.6 < 0.9 < true._hyper.correlation
    for model in (true, false):
        assert model.mean()(line[None]).argmin() == pytest.approx(30, abs=10)


def test_the_gradient_is_right_with_source_trials():
    model = fitted(0.5)
    place = np.random.default_rng(1).normal(0, 0.5, len(model._standardised))
    expected = approx_fprime(place, lambda each: model._loss(each)[0], 1e-6)
    assert model._loss(place)[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("change", ["a wider range", "other instances"])
def test_a_warm_start_beats_a_cold_one_with_the_same_runs(change):
    regrets = []
    for seed in range(3):
        old, new = warm.worlds(change, seed)
        earlier, cold = study([old.scenario(600, seed)])[0].study, [new.scenario(150, seed)]
        outcomes = study(cold)[0], study(warm_started(cold, earlier)[0])[0]
        regrets.append([new.regret(each.record.challenger.parameters) for each in outcomes])
    cold, warmed = np.mean(regrets, axis=0)
    assert warmed < 0.6 * cold
