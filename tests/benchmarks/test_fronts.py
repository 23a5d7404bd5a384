"""A trade-off's front on made-up solvers whose true front is known."""

import pytest

from benchmarks.fronts import SUBJECTS, planted_result
from swarmtune.tuning.params import DEFAULT_PARAMS


@pytest.mark.parametrize(("subject", "least"), [(SUBJECTS[1], 0.7), (SUBJECTS[2], 0.85)])
def test_the_front_has_most_of_the_hypervolume_and_its_intervals_hold(subject, least):
    found = planted_result(subject, 600, DEFAULT_PARAMS, with_peers=False, seed=0)
    assert found.shares[0] > least
    assert found.covered > 0.8


def test_intervals_allow_for_awful_runs_where_the_usual_noise_is_small():
    assert planted_result(SUBJECTS[-1], 600, DEFAULT_PARAMS, with_peers=False, seed=0).covered > 0.9
