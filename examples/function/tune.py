"""Tunes a solver in plain Python: simulated annealing for the travelling salesman."""

import math
import random
from typing import Any

import swarmtune


def anneal(parameters: dict[str, Any], towns: int, seed: int) -> float:
    layout, luck = random.Random(towns), random.Random(seed)
    tour = [(layout.random(), layout.random()) for _ in range(towns)]
    temperature = parameters["temperature"]
    for _ in range(5000):
        first, last = sorted(luck.sample(range(towns - 1), 2))
        before, after = tour[first - 1], tour[last + 1]
        change = math.dist(before, tour[last]) + math.dist(tour[first], after)
        change -= math.dist(before, tour[first]) + math.dist(tour[last], after)
        if change < temperature * luck.expovariate(1):
            tour[first : last + 1] = reversed(tour[first : last + 1])
        temperature *= parameters["cooling"]
    return sum(map(math.dist, tour, tour[1:] + tour[:1]))


result = swarmtune.tune(
    anneal,
    parameters={
        "temperature": {"low": 0.001, "high": 10, "log": True, "default": 1.0},
        "cooling": {"low": 0.99, "high": 1, "default": 0.9995},
    },
    instances=[30, 35, 40, 45, 50, 55],
    max_runs=300,
)
print(result)
