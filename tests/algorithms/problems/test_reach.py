"""Each problem's optimum, found by enumerating its solutions, is what some encoding decodes to."""

import itertools
import math

import numpy as np
import pytest

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.problems.ovrptw.instance import OpenRouting
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.samples import sample
from tests.support import random_instance

SIZE = 5


@compiled
def cost_of(objective, row):
    return objective.cost_of(row, np.inf)


def orders(elements):
    return map(list, itertools.permutations(elements))


def subsets(instance):
    for size in range(instance.size + 1):
        yield from map(list, itertools.combinations(range(instance.size), size))


def paths(instance):
    for subset in subsets(instance):
        yield from ([0, *order, 1] for order in orders(each + 2 for each in subset))


def routings(instance):
    for order in orders(range(1, instance.size + 1)):
        for cuts in subsets(instance):
            if cuts and cuts[0] == 0:
                yield [order[start:stop] for start, stop in itertools.pairwise([*cuts, None])]


def schedules(instance):
    """In some optimum each job begins at 0, or as another ends."""
    durations = instance.durations.tolist()

    def placed(begins, waiting):
        if not waiting:
            yield tuple(begins[job] for job in range(instance.size))
        for job in waiting:
            for begin in {0, *(begins[each] + durations[each] for each in begins)}:
                if begin >= max(begins.values(), default=0):
                    yield from placed(begins | {job: begin}, waiting - {job})

    return map(list, set(placed({}, set(range(instance.size)))))


SOLUTIONS = {
    "facility_location": subsets,
    "knapsack": subsets,
    "sukp": subsets,
    "flowshop": lambda instance: orders(range(instance.size)),
    "rcpsp": schedules,
    "orienteering": paths,
    "ovrptw": routings,
}


def tiny(problem, seed):
    if problem == "facility_location":
        return random_instance(SIZE, 7, seed)
    return sample(problem, SIZE, seed)


def optimum_of(instance):
    solutions = SOLUTIONS[instance.problem](instance)
    return min(instance.sign * instance.plain_cost(each) for each in solutions)


def least_decoded(instance, objective):
    is_binary = instance.encoding == Encoding.BINARY
    rows = itertools.product((0, 1), repeat=SIZE) if is_binary else orders(range(instance.size))
    return min(cost_of(objective, np.array(row, float)) for row in rows)


@pytest.mark.parametrize("problem", SOLUTIONS)
def test_the_complete_decoder_reaches_the_optimum(problem):
    for instance in (tiny(problem, seed) for seed in range(20)):
        reached = least_decoded(instance, instance.complete_objective())
        assert reached == pytest.approx(optimum_of(instance))


def test_the_published_decoder_of_routes_does_not():
    instances = [tiny("ovrptw", seed) for seed in range(20)]
    assert any(least_decoded(each, each.objective()) > optimum_of(each) + 1 for each in instances)


@pytest.mark.parametrize("name", ["genetic", "iterated_greedy", "psofap", "annealing", "pwsar"])
def test_a_vehicle_sets_out_where_that_is_shorter(name):
    """The last customer fits behind another, but is nearer to the depot."""
    places = [(10, 10), (13, 14), (19, 22), (4, 2), (4, 18)]
    windows = [(0, 200), (0, 50), (10, 80), (0, 60), (30, 120)]
    twin = OpenRouting(np.c_[places, [0, 4, 5, 6, 3], windows, [0, 5, 5, 5, 5]] * 1.0, 3, 10.0)
    published, complete = (
        run_solver(SOLVERS[name], twin, {"decoder": decoder}, budget=Budget(500))
        for decoder in ("published", "complete")
    )
    assert published.cost > complete.cost == optimum_of(twin) == 35
    assert sorted(complete.solution) == [[1, 2], [3], [4]]


@pytest.mark.parametrize("vehicles", [1, 2, 3])
def test_the_complete_decoder_keeps_to_the_fleet(vehicles):
    for seed in range(20):
        instance = OpenRouting(tiny("ovrptw", seed).stops, vehicles, 80.0)
        optimum, reached = (
            optimum_of(instance),
            least_decoded(instance, instance.complete_objective()),
        )
        assert reached == optimum == math.inf or reached == pytest.approx(optimum)
