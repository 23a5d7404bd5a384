"""The model behind the search, and the search in large spaces."""

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from scipy.optimize import approx_fprime

from swarmtune.tuning.search.sampling.gaussian_process import GaussianProcess, Observations
from swarmtune.tuning.search.sampling.observations import remembered
from swarmtune.tuning.space.cube import Cube
from tests.tuning.search.test_own_search import study

CUBE = Cube(
    {
        "rate": FloatDistribution(0.01, 1, log=True),
        "kind": CategoricalDistribution(["a", "b", "c"]),
        "size": IntDistribution(1, 9),
    }
)


@pytest.fixture
def model():
    """Of 40 trials, in which only `rate` matters, and was tried only in its lower half."""
    generator = np.random.default_rng(0)
    vectors = generator.random((40, 3)) * [0.5, 1, 1]
    vectors[::5, 2] = np.nan
    scores = np.cos(6 * vectors[:, 0]) + generator.normal(0, 0.2, 40)
    overlaps = np.array([np.kron(np.eye(40 // size), np.ones((size, size))) for size in (4, 8)])
    model = GaussianProcess(CUBE, np.array([0.1, 0.5, np.nan]))
    model.fit(Observations(vectors, scores, np.full(40, 1 / 3), overlaps / 3), refits=True)
    return model


def test_the_gradient_is_that_of_the_loss(model):
    at = np.random.default_rng(1).normal(0, 0.5, len(model._standardised))
    slopes = approx_fprime(at, lambda each: model._loss(each)[0], 1e-6)
    assert model._loss(at)[1] == pytest.approx(slopes, abs=1e-3)


def test_draws_lie_around_the_mean_and_differ_most_where_nothing_has_run(model):
    vectors = np.array([[0.05, 0.5, 0.5], [0.45, 0.5, 0.5], [1.0, 0.5, 0.5]])
    (mean,) = model.mean()(vectors[None])
    draws = model.draws(500, np.random.default_rng(0))(np.tile(vectors, (500, 1, 1)))
    assert mean[0] - mean[1] == pytest.approx(np.cos(0.3) - np.cos(2.7), abs=0.3)
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.15)
    tried, untried = (draws[:, 1:] - draws[:, :1]).std(axis=0)
    assert 0.05 < tried < untried / 2


def test_the_first_trials_and_those_with_most_runs_are_remembered():
    runs = np.full(5000, 3)
    runs[[0, 1000]] = 0, 6
    kept = set(remembered(runs, 320))
    assert len(kept) == 320 and {1, 80, 1000, 4999} <= kept and not {0, 81, 2000} & kept


def test_five_parameters_are_found_among_a_hundred():
    best = {"x3": 0.1, "x21": 0.8, "x50": 0.3, "x77": 0.95, "x98": 0.7}
    parameters = "".join(f"x{at} = {{low=0.0, high=1.0, default=0.5}}\n" for at in range(100))

    def regret(values):
        return sum(((values[name] - at) / (0.5 - at)) ** 2 for name, at in best.items()) / 5

    def cost(values, instance, luck):
        return 10 + regret(values) + luck.gauss(0, 0.2)

    outcome, _ = study(cost, parameters, "max_runs = 1000")
    assert regret(outcome.recommended.parameters) < 0.1  # The defaults' is 1.
    first = [trial.parameters.values() for trial in outcome.search.trials[1:17]]
    assert 10 < np.median([sum(value != 0.5 for value in each) for each in first]) < 60
