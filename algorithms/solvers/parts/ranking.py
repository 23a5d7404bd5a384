"""The best and the worst of a population. Of equals, each is the first."""

from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.structure import Reals


@compiled
def best_of(costs: Reals) -> int:
    found = 0
    for member in range(len(costs)):
        found = member if costs[member] < costs[found] else found
    return found


@compiled
def worst_of(costs: Reals) -> int:
    found = 0
    for member in range(len(costs)):
        found = member if costs[member] > costs[found] else found
    return found
