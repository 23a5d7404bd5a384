"""Fronts and their hypervolume, against plain counting."""

import itertools

import numpy as np
import pytest

from swarmtune.tuning.stats.pareto import hypervolume, non_dominated


@pytest.mark.parametrize("seed", range(20))
def test_the_front_and_its_area_are_those_that_counting_gives(seed):
    points = np.random.default_rng(seed).integers(0, 12, (9, 2))
    distinct = set(map(tuple, points.tolist()))
    front = [p for p in distinct if not any(q[0] <= p[0] and q[1] <= p[1] for q in distinct - {p})]
    assert list(map(tuple, points[non_dominated(points)].tolist())) == sorted(front)
    cells = itertools.product(range(10), repeat=2)
    assert hypervolume(points, 10) == sum((points <= cell).all(axis=1).any() for cell in cells)
