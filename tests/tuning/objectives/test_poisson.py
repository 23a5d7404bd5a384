import numpy as np
import pytest

from swarmtune.tuning.objectives.scoring.poisson import rates

POINTS = np.random.default_rng(0).random((300, 4))


@pytest.mark.parametrize(
    "truth",
    [np.full(300, 0.05), 0.3 * POINTS[:, 1] ** 3, 0.2 * (POINTS[:, 2] > 0.7)],
    ids=["even", "a curve", "a cliff"],
)
def test_rates_come_far_closer_to_the_truth_than_each_points_own_runs(truth):
    runs = np.full(len(POINTS), 6)
    events = np.random.default_rng(1).binomial(runs, truth).astype(float)
    fitted = rates(POINTS, events, runs.astype(float), prior_of_even=0.3)
    assert np.abs(fitted - truth).mean() < np.abs(events / runs - truth).mean() / 3
    assert fitted @ runs == pytest.approx(events.sum(), rel=0.1)
