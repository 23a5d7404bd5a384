"""Instances that need no download."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from swarmtune.algorithms.core.problem import Instance as InstanceData
from swarmtune.algorithms.problems import read_instance
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.tuning.text.shipped import STUDIES


def _thesis_instance(fixed_cost: int) -> InstanceData:
    """Read cap71 from Appendix F of Güner (2006). cap72-74 differ only in their fixed costs."""
    fixed_costs, service_costs = read_instance(STUDIES / "instances/cap71_thesis.txt").numbers()
    return FacilityLocation(np.where(fixed_costs > 0, float(fixed_cost), 0.0), service_costs)


def _towns(seed: int, facilities: int = 100, customers: int = 200) -> InstanceData:
    """Scatter sites and customers over a square, with distance times demand as the cost."""
    generator = np.random.RandomState(seed)  # NumPy promises never to change this stream.
    sites = generator.randint(0, 1000, (facilities, 1, 2))
    homes = generator.randint(0, 1000, (1, customers, 2))
    distances = np.vectorize(math.isqrt)(((sites - homes) ** 2).sum(axis=2))
    demands = generator.randint(1, 10, customers)
    fixed_costs = generator.randint(3500, 4500, facilities)
    return FacilityLocation(fixed_costs.astype(float), (distances * demands).astype(float))


BUNDLED: dict[str, Callable[[], InstanceData]] = {
    "cap71_thesis": partial(_thesis_instance, 7500),
    "cap72_thesis": partial(_thesis_instance, 12500),
    "cap73_thesis": partial(_thesis_instance, 17500),
    "cap74_thesis": partial(_thesis_instance, 25000),
    **{f"towns{seed}": partial(_towns, seed) for seed in range(1, 7)},
}
