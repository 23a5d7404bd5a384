"""Simulated annealing for the travelling salesman, on random towns."""

import math
import random


def anneal(parameters, towns, seed):
    """Return the length of the tour that 2-opt moves end with."""
    generator, tour = random.Random(seed), list(towns)
    temperature = parameters["temperature"]
    for _ in range(parameters.get("moves", 2000)):
        first, last = sorted(generator.sample(range(len(tour) - 1), 2))
        before, after = tour[first - 1], tour[last + 1]
        change = math.dist(before, tour[last]) + math.dist(tour[first], after)
        change -= math.dist(before, tour[first]) + math.dist(tour[last], after)
        if change < temperature * generator.expovariate(1):
            tour[first : last + 1] = reversed(tour[first : last + 1])
        temperature *= parameters["cooling"]
    return sum(map(math.dist, tour, tour[1:] + tour[:1]))


def random_towns(seed, count=40, width=1.0):
    generator = random.Random(seed)
    return [(width * generator.random(), width * generator.random()) for _ in range(count)]


instances = [random_towns(seed) for seed in range(30)]
space = {
    "temperature": {"low": 0.001, "high": 10, "log": True, "default": 1.0},
    "cooling": {"low": 0.99, "high": 1.0, "default": 0.998},
}
